"""Writing the Challenge's output files, and reading them by the rules of the organisers' scorer."""

import codecs
import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from team_code.errors import InputError, log
from team_code.files import write_text
from team_code.records.labels.classes import ClassSet

POSITIVE = frozenset({"1", "True", "true", "T", "t"})
PLAIN_LABELS = POSITIVE | {"0", "0.0", "False", "false", "F", "f"}
MAX_OUTPUT_BYTES = 1 << 20

RAGGED = "ragged or missing rows, which count as all negative"
ODD_LABEL = "a label that counts as negative, since only 1, True, true, T and t are positive"
ODD_PROBABILITY = "a probability that is unreadable or NaN, which counts as 0"
OUT_OF_RANGE = "a probability outside 0 to 1, which is used unchanged"
MARKED = "a byte-order mark, which is read here but which the organisers' scorer cannot read"
NO_CLASS = "no class that is scored, and so count as all negative (are the cells separated by commas?)"


def write_output(
    path: Path, name: str, classes: Sequence[str], labels: ArrayLike, probabilities: ArrayLike
) -> None:
    """Write one record's output file: its name, the classes, the labels and the probabilities.

    Args:
        path: The file to write.
        name: The record's name.
        classes: The classes' codes.
        labels: Whether each class is predicted, shaped (classes,).
        probabilities: Each class's probability, shaped (classes,).

    Raises:
        InputError: If the file cannot be written.
    """
    # Significant digits, not decimals: rounding rare classes to 0.0000 would tie them and cost AUROC.
    rows = (
        "#" + " ".join(name.splitlines()),
        ",".join(classes),
        ",".join("1" if label else "0" for label in np.asarray(labels).tolist()),
        ",".join(f"{probability:.7g}" for probability in np.asarray(probabilities, float).tolist()),
    )
    write_text(path, "\n".join(rows) + "\n")


@dataclass
class Layout:
    """The outputs that list the same classes in the same order: usually all of a folder."""

    records: list[int] = field(default_factory=list)
    labels: list[list[bool]] = field(default_factory=list)
    probabilities: list[list[float]] = field(default_factory=list)


class Outputs:
    """One output file per record, read by the rules of the 2020 scorer or of the 2021 one."""

    def __init__(self, paths: Sequence[Path], rules_2021: bool = False) -> None:
        self.paths, self.rules_2021 = paths, rules_2021
        self._layouts: dict[str, Layout] = defaultdict(Layout)
        self._faults: dict[str, list[int]] = defaultdict(list)
        for record in range(len(paths)):
            self._read(record)

    @property
    def classes(self) -> list[str]:
        """Every class that any of the files names."""
        return list(dict.fromkeys(name for line in self._layouts for name in _cells(line) if name))

    def columns_of(self, name: str, class_set: ClassSet) -> set[int]:
        """The columns that an output's class counts for. As in the Challenge, its sets match only codes."""
        if class_set.headline != "challenge_metric":
            found = [class_set.column_of(name)]
        else:
            found = [class_set.columns.get(code) for code in (name.split("|") if self.rules_2021 else [name])]
        return {column for column in found if column is not None}

    def arrange(self, class_set: ClassSet) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Labels and probabilities shaped (records, classes), with a warning for each kind of fault.

        Equivalent codes merge: labels by OR, and probabilities by a mean that skips NaN.
        """
        shape = (len(self.paths), len(class_set.classes))
        labels, probabilities = np.zeros(shape, bool), np.zeros(shape)
        faults = defaultdict(list, {fault: list(records) for fault, records in self._faults.items()})
        for line, layout in self._layouts.items():
            cells_of = defaultdict(list)
            for cell, name in enumerate(_cells(line)):
                for column in self.columns_of(name, class_set):
                    cells_of[column].append(cell)
            records = np.array(layout.records)
            said, values = np.array(layout.labels), np.array(layout.probabilities)
            known = ~np.isnan(values)
            for column, cells in cells_of.items():
                labels[records, column] = said[:, cells].any(axis=1)
                with np.errstate(all="ignore"):  # Infinities are ranked, as the organisers rank them.
                    mean = np.nansum(values[:, cells], axis=1) / known[:, cells].sum(axis=1)
                probabilities[records, column] = np.where(np.isnan(mean), 0, mean)
            faults[OUT_OF_RANGE] += records[((values < 0) | (values > 1)).any(axis=1)].tolist()
            if not cells_of:
                faults[NO_CLASS] += layout.records
            elif left_out := [name for at, name in enumerate(class_set.classes) if at not in cells_of]:
                faults[f"no answer for {some_of(left_out)}, and a class left out counts as 0"] += (
                    layout.records
                )
        self._warn(faults)
        return labels, probabilities

    def _warn(self, faults: dict[str, list[int]], limit: int = 10) -> None:
        found = [(fault, records) for fault, records in faults.items() if records]
        for fault, records in found[:limit]:
            files = some_of([str(self.paths[record]) for record in sorted(records)], shown=2)
            log.warning("%d of %d outputs have %s: %s", len(records), len(self.paths), fault, files)
        if len(found) > limit:
            log.warning("More outputs leave out other classes, which count as 0.")

    def _read(self, record: int) -> None:
        lines = (line.strip() for line in self._text(record).replace("\r", "\n").split("\n"))
        rows = [line for line in lines if line and not line.startswith("#")]
        if len(rows) < 3 or len({row.count(",") for row in rows}) > 1:
            self._faults[RAGGED].append(record)
            return
        layout = self._layouts[rows[0]]
        layout.records.append(record)
        layout.labels.append(self._labels(record, _cells(rows[1])))
        layout.probabilities.append(self._probabilities(record, rows[2].split(",")))

    def _text(self, record: int) -> str:
        path = self.paths[record]
        with open(path, "rb") as file:
            content = file.read(4096)  # Asking for the whole limit would allocate 1 MB for each file.
            content += file.read(MAX_OUTPUT_BYTES) if len(content) == 4096 else b""
        if len(content) > MAX_OUTPUT_BYTES:
            raise InputError(
                "over 1 MB, so not an output of four lines. Name the driver's folder.", origin=path
            )
        if content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            self._faults[MARKED].append(record)
            return content.decode("utf-8-sig" if content[0] == codecs.BOM_UTF8[0] else "utf-16", "replace")
        return content.decode("utf-8", "replace")

    def _labels(self, record: int, cells: list[str]) -> list[bool]:
        if PLAIN_LABELS.issuperset(cells):
            return [cell in POSITIVE for cell in cells]
        if self.rules_2021:
            unquoted = (cell.replace('"', "").replace("'", "") for cell in cells)
            cells = [{0.0: "0", 1.0: "1"}.get(_number(cell, math.nan), cell) for cell in unquoted]
        if not PLAIN_LABELS.issuperset(cells):
            self._faults[ODD_LABEL].append(record)
        return [cell in POSITIVE for cell in cells]

    def _probabilities(self, record: int, cells: list[str]) -> list[float]:
        with suppress(ValueError):
            if math.isfinite(sum(values := list(map(float, cells)))):
                return values
        values = [_number(cell, math.nan) for cell in cells]
        if self.rules_2021 or any(map(math.isnan, values)):
            self._faults[ODD_PROBABILITY].append(record)
        if self.rules_2021:
            return [value if math.isfinite(value) else 0.0 for value in values]
        return [_number(cell, 0.0) for cell in cells]


def _cells(line: str) -> list[str]:
    return list(map(str.strip, line.split(",")))


def _number(text: str, otherwise: float) -> float:
    try:
        return float(text)
    except ValueError:
        return otherwise


def some_of(names: Sequence[str], shown: int = 3) -> str:
    """The first few names, for a message of one line."""
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more
