"""The ways of naming a user's code. Importing this does not load torch."""

from collections.abc import Callable, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

# A method's name, FILE.py:Name, module:Name, or a class itself.
MethodName = str | Callable[..., Any]
MethodNames = MethodName | Sequence[MethodName] | None

ENTRY_POINTS = "twelvelead.methods"


def installed_methods() -> dict[str, str]:
    """The module:Name of each method that an installed package offers. Nothing is imported."""
    return {entry.name: f"{entry.module}:{entry.attr}" for entry in entry_points(group=ENTRY_POINTS)}


def from_folder(name: Any, folder: Path) -> Any:
    """FILE.py:Name with a path that is taken from this folder. Any other name stays as it is."""
    place, _, attribute = name.rpartition(":") if isinstance(name, str) else ("", "", "")
    return f"{(folder / Path(place).expanduser()).resolve()}:{attribute}" if place.endswith(".py") else name


def as_list(names: MethodNames) -> list[MethodName]:
    return [] if names is None else [names] if isinstance(names, str) or callable(names) else list(names)
