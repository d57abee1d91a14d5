"""A method's options: a frozen dataclass whose fields `--set` can change."""

import ast
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Self

from team_code.errors import InputError

BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def option(default: Any, meaning: str) -> Any:
    """Declare an option that is a switch, any word, or a number above zero.

    Args:
        default: Its value where neither the preset nor `--set` gives one. This also fixes its type.
        meaning: What it does, with its unit. `twelvelead methods NAME` prints this.

    Returns:
        A dataclass field.
    """
    return field(default=default, metadata={"meaning": meaning})


def within(default: Any, low: float, high: float = math.inf, *, meaning: str = "") -> Any:
    """Declare an option that is a number between limits.

    Args:
        default: As in `option`.
        low: The lowest value allowed.
        high: The highest value allowed.
        meaning: As in `option`.

    Returns:
        A dataclass field.
    """
    return field(default=default, metadata={"limits": (low, high), "meaning": meaning})


def one_of(*choices: str, meaning: str = "") -> Any:
    """Declare an option that is one word of a list.

    Args:
        choices: The words allowed. The first is the default.
        meaning: As in `option`.

    Returns:
        A dataclass field.
    """
    return field(default=choices[0], metadata={"choices": choices, "meaning": meaning})


@dataclass(frozen=True)
class Options:
    """The options that every method has."""

    validation_share: float = within(0.1, 0.0, 0.9, meaning="Share of the records held out for validation")
    training_share: float = within(
        1.0, 0.001, 1.0, meaning="Share of the remaining records to train on, for learning curves"
    )

    @classmethod
    def meanings(cls) -> dict[str, str]:
        """What each option means. One that only changes a base class's default keeps that class's meaning."""
        meanings = dict.fromkeys((each.name for each in fields(cls)), "")
        for base in filter(is_dataclass, reversed(cls.__mro__)):
            for each in fields(base):
                meanings[each.name] = each.metadata.get("meaning") or meanings[each.name]
        return meanings

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with these values, which may be typed or be text from a command line."""
        known = {each.name: each for each in fields(self)}
        values = {}
        for key, value in changes.items():
            if (name := key.replace("-", "_")) not in known:
                raise InputError(f"no option '{key}'. This method has: {', '.join(known)}.")
            values[name] = parse_value(name, str(value), type(getattr(self, name)), known[name].metadata)
        return replace(self, **values)


def parse_value(name: str, text: str, kind: type, rules: Mapping[str, Any]) -> Any:
    if "literal" in rules:
        return parse_literal(name, text, rules["literal"])
    if kind is bool:
        if text.lower() in BOOLEANS:
            return BOOLEANS[text.lower()]
        expected = "true or false"
    elif kind is str:
        choices = {choice.lower(): choice for choice in rules.get("choices", [text])}
        if text.lower() in choices:
            return choices[text.lower()]
        expected = f"one of {', '.join(choices.values())}"
    else:
        low, high = rules.get("limits", (math.ulp(0), math.inf))
        try:
            if low <= (number := kind(text)) <= high and math.isfinite(number):
                return number
        except ValueError:
            pass
        limits = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        expected = f"a {'whole ' * (kind is int)}number {limits if 'limits' in rules else 'above 0'}"
    raise InputError(f"option {name}={text}: expected {expected}.")


def parse_literal(name: str, text: str, default: Any) -> Any:
    """The value of a user's own argument, of which only its default tells what it may be."""
    if isinstance(default, bool | str):
        return parse_value(name, text, type(default), {})
    try:
        value = ast.literal_eval(text.capitalize() if text in ("true", "false", "none") else text)
    except (ValueError, SyntaxError):
        value = text
    if isinstance(default, int | float) and not isinstance(value, int | float | None):
        raise InputError(f"option {name}={text}: expected a number.")
    if isinstance(default, tuple | list) and value is not None:
        return type(default)(value if isinstance(value, tuple | list) else [value])
    return value
