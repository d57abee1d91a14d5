"""What a cell of a label table says, as people and spreadsheets write it."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from team_code.errors import InputError
from team_code.records.facts import split_labels
from team_code.records.text import parse_number, quoted

_WHOLE = re.compile(r"'?0{0,40}(\d{1,40}?)(?:[.,]0{1,2})?")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?E\+(\d\d?)", re.IGNORECASE)
_DICT_KEY = re.compile(r"['\"]([^'\"]+)['\"]\s*:")
_YES = ("true", "yes", "y", "x", "positive", "pos", "present", "wahr", "ja", "vrai", "oui", "✓", "✔")
_NO = ("false", "no", "n", "negative", "neg", "absent", "falsch", "nein", "faux", "non")
_TICKS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_UNKNOWN = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "nd", "unknown", "missing", "?", "."})


def whole(text: str) -> str:
    """A whole number without leading zeros or `.0`, which spreadsheets drop and add. Other text is kept."""
    match = _WHOLE.fullmatch(text)
    return match[1] if match else text


def labels_in(path: Path, cell: str) -> list[str]:
    if cell.startswith("{") and ":" in cell:
        return _DICT_KEY.findall(cell)
    if scientific := _SCIENTIFIC.fullmatch(cell):
        if len(scientific[1] or "") >= int(scientific[2]):  # No digit was lost.
            return [f"{parse_number(cell):.0f}"]
        raise InputError(
            f"a spreadsheet has rounded a code to {quoted(cell)}. Import the original as text.", origin=path
        )
    return [re.sub(r"^(\d+)\.0+$", r"\1", label) for label in split_labels(cell)]


def is_unknown(cell: str) -> bool:
    return cell.strip("' ").casefold() in _UNKNOWN


def tick(cell: str) -> bool | None:
    """A cell's yes or no, or None if it is neither."""
    number = parse_number(cell.removeprefix("'"))
    return bool(number) if number in (0, 1) else _TICKS.get(cell.casefold())


def one_spelling(names: Iterable[str], preferred: Iterable[str] = ()) -> dict[str, str]:
    """The preferred or else the commonest spelling of names that differ in case, spacing or a full stop."""

    def folded(name: str) -> str:
        return " ".join(name.casefold().split()).rstrip(".")

    counts = Counter(names)
    chosen = {
        folded(name): name for name in [*(name for name, _ in reversed(counts.most_common())), *preferred]
    }
    return {name: chosen[folded(name)] for name in counts}
