"""The renaming helpers that version 0.2.0 offered as `team_code.moved`."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class OldNames(MetaPathFinder, Loader):
    """Answers an import of an old name with the moved module itself, so that there is one copy of it."""

    def __init__(self, new_names: Mapping[str, str]) -> None:
        self.new_names = new_names

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in self.new_names else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.new_names[module.__name__])


def keep_old_names(package: str, moved: Mapping[str, str]) -> None:
    """`moved` gives each module's new name by its old one, both relative to `package`."""
    sys.meta_path.append(OldNames({f"{package}.{old}": f"{package}.{new}" for old, new in moved.items()}))


def keep_old_method_name(cls: type, old: str, new: str) -> None:
    """Make a subclass's override of a renamed method apply under both names, whichever it was written under.

    Call this from `__init_subclass__` of a base class that defines both names.
    """
    nearest = next(vars(base) for base in cls.__mro__ if old in vars(base) or new in vars(base))
    for name, other in ((old, new), (new, old)):
        if name not in nearest:
            setattr(cls, name, nearest[other])
