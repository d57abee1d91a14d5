"""Importing a user's module, by its file or by its name."""

import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import cloudpickle

from team_code.errors import InputError
from team_code.methods.own.faults import Line, located_faults
from team_code.methods.own.sources import read_source, source_files, text_digest

# The modules that the last file imported from beside it. The next file may have others of the same names.
NEIGHBOURS: set[str] = set()


def import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path}: no such file. --method takes FILE.py:Name, from the current folder.")
    path = path.resolve()
    with located_faults([str(path)]):
        files = source_files(path)
    names = tuple(map(str, files))
    with located_faults(names):
        return run_file(path, names, text_digest([str(path), *map(read_source, files)]))


@cache
def run_file(path: Path, files: tuple[str, ...], digest: str) -> ModuleType:
    """Each version of each file is a module of its own, since many are called net.py."""
    while NEIGHBOURS:
        sys.modules.pop(NEIGHBOURS.pop(), None)
    known, folder = set(sys.modules), str(path.parent)
    module = sys.modules[f"{path.stem}_{digest}"] = ModuleType(f"{path.stem}_{digest}")
    module.__file__ = str(path)
    sys.path.insert(0, folder)  # as for a script
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        sys.path.remove(folder)
        sys.path.append(folder)  # It may import more later. At the end, its folder hides nothing of ours.
        own = {name for name in sys.modules.keys() - known if file_of(name) in files}
        NEIGHBOURS.update(own - {module.__name__})
    for name in own:
        cloudpickle.register_pickle_by_value(sys.modules[name])  # A worker could not import it by its name.
    return module


def file_of(module: str) -> object:
    """Not by `getattr`, which would make a lazy module load."""
    return getattr(sys.modules[module], "__dict__", {}).get("__file__")


def import_by_name(name: str) -> ModuleType:
    if str(Path.cwd()) not in sys.path:  # An installed command, unlike a script, does not look there.
        sys.path.append(str(Path.cwd()))
    stems = (Path(folder).absolute().joinpath(*name.split(".")) for folder in sys.path)
    files = [file for stem in stems for file in (f"{stem}.py", str(stem / "__init__.py"))]
    with located_faults(files, Line(f"--method {name}", 0)):
        return import_module(name)
