"""The source files of a user's code, and digests of them."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from importlib.util import decode_source
from pathlib import Path


def source_files(path: Path) -> list[Path]:
    """A file, and those of its own project that it imports, directly or through others."""
    root = package = path.parent
    while (root / "__init__.py").is_file():
        package, root = root, root.parent
    # An installed package lies among all the others, and an entry's file beside twelvelead itself.
    is_installed = root.name in ("site-packages", "dist-packages")
    found = [path]
    for file in found:
        for imported in (*imported_files(file, root), *imported_files(file, path.parent)):
            is_own = not is_installed or (package != root and package in imported.parents)
            if is_own and root / "team_code" not in imported.parents and imported not in found:
                found.append(imported)
    return found


def imported_files(file: Path, root: Path) -> Iterator[Path]:
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            base, names = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else root
            names = [node.module or "", *(f"{node.module or ''}.{alias.name}" for alias in node.names)]
        else:
            continue
        for place in (base.joinpath(*name.split(".")) for name in names):
            yield from filter(Path.is_file, (place.with_name(f"{place.name}.py"), place / "__init__.py"))


def read_source(path: Path) -> str:
    return decode_source(path.read_bytes())


def text_digest(sources: Iterable[str]) -> str:
    return hashlib.sha256(repr(sorted(sources)).encode()).hexdigest()[:16]


def syntax_digest(sources: Iterable[str]) -> str:
    """A digest that comments, layout and the version of Python do not change."""
    return text_digest(ascii(outline(ast.parse(source))) for source in sources)


def outline(node: object) -> object:
    """A syntax tree as plain lists. Empty fields are left out, since each Python adds some."""
    if isinstance(node, list):
        return [outline(each) for each in node]
    if not isinstance(node, ast.AST):
        return node
    known = {name: outline(value) for name, value in ast.iter_fields(node) if value not in (None, [])}
    return [type(node).__name__, sorted(known.items())]
