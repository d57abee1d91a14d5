"""Giving classes their old members back. Each function gets the module that has just been loaded."""

from types import ModuleType
from typing import Any

from team_code._compat.moved import keep_old_method_name


def keep_overridable(base: Any, old: str, new: str) -> None:
    """Give a method its old name too, and make a subclass's override apply under either."""

    def init_subclass(cls: Any, **keywords: Any) -> None:
        super(base, cls).__init_subclass__(**keywords)
        keep_old_method_name(cls, old, new)

    setattr(base, old, getattr(base, new))
    base.__init_subclass__ = classmethod(init_subclass)


def restore_network_method(module: ModuleType) -> None:
    keep_overridable(module.NetworkMethod, "lesson", "training_task")


def restore_per_disease(module: ModuleType) -> None:
    keep_overridable(module.PerDisease, "disease_lesson", "disease_task")


def restore_fusion(module: ModuleType) -> None:
    module.Fusion.habits = module.Fusion.heads


def restore_beat_batch(module: ModuleType) -> None:
    def of(cls: type, beats: Any) -> Any:
        from team_code._compat.signals import batch_of

        return batch_of(beats)

    module.BeatBatch.of = classmethod(of)
