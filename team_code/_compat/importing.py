"""Making the names in `old_names.py` importable, without a trace of them in the modules that had them."""

import json
import sys
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType, ModuleType
from typing import Any

from team_code._compat.old_names import MEMBERS, MODULES, NAMES

PREFIX = "team_code."


def name_today(module: str) -> str:
    """A module's name after any move of it or of its package. Both names are relative to `team_code`."""
    if module in MODULES or "." not in module:
        return MODULES.get(module, module)
    package, _, last = module.rpartition(".")
    moved = f"{name_today(package)}.{last}"
    return MODULES.get(moved, moved)


class OldNameFinder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(PREFIX):
            return None
        if (today := PREFIX + name_today(fullname.removeprefix(PREFIX))) != fullname:
            found = find_spec(today)
            return found and ModuleSpec(fullname, MovedModule(today), origin=found.origin)
        spec = PathFinder.find_spec(fullname, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = WithOldNames(fullname, spec.loader.path)
        return spec


class MovedModule(Loader):
    """Answers an old name with the moved module itself, so that there is one copy of it."""

    def __init__(self, today: str) -> None:
        self.today = today

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.today)

    def get_code(self, _: str) -> CodeType:
        """What `python -m OLD_NAME` runs."""
        return compile(f"import runpy; runpy.run_module({self.today!r}, run_name='__main__')", "", "exec")


class WithOldNames(SourceFileLoader):
    """Loads a module as usual. Its old names are looked up only when a program asks for one."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", partial(old_attribute, module))
        if restore := MEMBERS.get(module.__name__.removeprefix(PREFIX)):
            resolve_name(PREFIX + restore)(module)


def old_attribute(module: ModuleType, name: str) -> Any:
    is_private = name.startswith("_") and name != "__all__"
    places = {} if is_private else old_places().get(module.__name__.removeprefix(PREFIX), {})
    if name == "__all__" and places:  # for `import *`
        return [each for each in vars(module) | places if not each.startswith("_")]
    if name not in places:
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
    return resolve_name(PREFIX + places[name])


@cache
def old_places() -> dict[str, dict[str, str]]:
    """For each of today's modules, where to find each name that it had in a release."""
    places: dict[str, dict[str, str]] = {}
    # A program could also import a name from any module that itself imported it. This file never changes.
    for module, names in json.loads(Path(__file__).with_name("released_imports.json").read_bytes()).items():
        places.setdefault(name_today(module), {}).update(names)
    for module, names in NAMES.items():
        places.setdefault(module, {}).update(names)
    return places
