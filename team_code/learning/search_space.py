"""The values of a method's options that `tune` tries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from team_code.errors import InputError
from team_code.learning.options import Options
from team_code.learning.recipe import Recipe


@dataclass(frozen=True)
class Range:
    """One option's values: its `choices` or, without any, the numbers from `low` to `high`."""

    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 0
    log: bool = False

    def as_drawn(self, value: Any) -> Any:
        """An option's value as `suggest` would give it, or None if it is not in the range."""
        if self.choices:
            return str(value) if str(value) in self.choices else None
        return value if isinstance(value, int | float) and self.low <= value <= self.high else None

    def suggest(self, trial: Any, name: str) -> Any:
        """Draw a value in an Optuna trial."""
        if self.choices:
            return trial.suggest_categorical(name, self.choices)
        is_whole = isinstance(self.low, int) and isinstance(self.high, int)
        return (trial.suggest_int if is_whole else trial.suggest_float)(
            name, self.low, self.high, log=self.log
        )


def search_space(options: Options, searches: Mapping[str, str], fixed: Mapping[str, Any]) -> dict[str, Range]:
    """The ranges that the user gave or, without any, those around the usual options that are not `fixed`."""
    space = {name.replace("-", "_"): text for name, text in searches.items()}
    set_by_user = {name.replace("-", "_") for name in fixed}
    space = space or {name: text for name, text in usual_searches(options).items() if name not in set_by_user}
    if not space:
        raise InputError("there is nothing to search. Name options, as in --search depth=4:16.")
    if "validation_share" in space:
        raise InputError("--search validation_share: every trial must be scored on the same records.")
    return {name: parse_range(options, name, text) for name, text in space.items()}


def usual_searches(options: Options) -> dict[str, str]:
    if not isinstance(options, Recipe):
        return {
            name: f"{max(value // 3, 1)}:{3 * value}:log"
            for name, value in vars(options).items()
            if name in ("trees", "depth")
        }
    rate, size = options.learning_rate, options.batch_size
    searches = {
        "learning_rate": f"{rate / 5}:{rate * 5}:log",
        "batch_size": f"{max(size // 2, 2)},{size},{2 * size}",
    }
    return searches | ({"weight_decay": "0.005:1:log"} if options.optimizer in ("adamw", "muon") else {})


def parse_range(options: Options, name: str, text: str) -> Range:
    """`A,B,C`, `LOW:HIGH` or `LOW:HIGH:log`. Every value is checked as `--set` checks it."""
    if ":" not in text:
        choices = (getattr(options.changed({name: each.strip()}), name) for each in text.split(","))
        return Range(tuple(dict.fromkeys(map(str, choices))))
    *ends, scale = text.split(":") if text.endswith(":log") else [*text.split(":"), ""]
    values = [getattr(options.changed({name: end}), name) for end in ends]
    if (
        len(values) != 2
        or any(type(value) not in (int, float) for value in values)
        or not values[0] < values[1]
    ):
        raise InputError(
            f"--search {name}={text}: expected A,B,C or LOW:HIGH or LOW:HIGH:log, with LOW below HIGH."
        )
    if scale and values[0] <= 0:
        raise InputError(f"--search {name}={text}: a log scale needs a LOW above 0.")
    if isinstance(getattr(options, name), float):
        values = list(map(float, values))
    return Range((), values[0], values[1], bool(scale))
