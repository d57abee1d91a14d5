"""Reading a table's columns of labels: which classes each row has, lacks, or does not know."""

from collections.abc import Sequence
from typing import NamedTuple

from team_code.errors import log
from team_code.records.labels.cells import is_unknown, labels_in, one_spelling, tick
from team_code.records.labels.columns import LabelTable
from team_code.records.labels.workbooks import Rows
from team_code.records.outputs import some_of
from team_code.records.text import quoted


class Outcome(NamedTuple):
    """One row's labels. It answers for each class in `stated`, so lacking one of those is an explicit no."""

    labels: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()


def joined(parts: Sequence[Outcome]) -> Outcome:
    """Several columns or rows of one record. What any of them knows is known."""
    if len(parts) == 1:
        return parts[0]
    labels, unknown, stated = (tuple(dict.fromkeys(sum(each, ()))) for each in zip(*parts, strict=True))
    return Outcome(labels, tuple(name for name in unknown if name not in labels + stated), stated)


def ticked_outcomes(table: LabelTable, heading: str, cells: list[str], records: list[str]) -> list[Outcome]:
    """A yes-or-no column, whose class is its heading."""
    [name] = one_spelling([heading], table.wanted).values()
    ticks = list(map(tick, cells))
    if False not in ticks and not all(cells):
        log.info("%s: %s marks only its positives, so a blank cell there means no", table, heading)
        ticks = [each if cell else False for each, cell in zip(ticks, cells, strict=True)]
    odd = [
        f"{quoted(cell)} for {record}"
        for each, cell, record in zip(ticks, cells, records, strict=True)
        if each is None and not is_unknown(cell)
    ]
    if odd:
        log.warning(
            "%s: %s has %s. That is neither yes nor no, so it counts as unknown.",
            table,
            heading,
            some_of(odd),
        )
    meanings = {
        True: Outcome((name,), (), (name,)),
        False: Outcome(stated=(name,)),
        None: Outcome(unknown=(name,)),
    }
    return [meanings[each] for each in ticks]


def listed_outcomes(table: LabelTable, rows: Rows, records: list[str]) -> list[Outcome]:
    """Cells that hold labels. A blank is an empty list, unless every other row has one of several values."""
    broken = [any(cell.startswith("#") and cell.endswith(("!", "?")) for cell in row) for row in rows]
    if any(broken):
        cells = [f"{quoted(max(rows[at]))} for {records[at]}" for at, each in enumerate(broken) if each]
        log.warning("%s: has a spreadsheet's error, %s. That counts as unknown.", table, some_of(cells))
    lists = [
        [label for cell in row if not is_unknown(cell) for label in labels_in(table.path, cell)]
        * (not is_broken)
        for row, is_broken in zip(rows, broken, strict=True)
    ]
    spellings = one_spelling((label for labels in lists for label in labels), table.wanted)
    values = tuple(dict.fromkeys(spellings.values()))
    is_one_each = all(len(labels) < 2 for labels in lists)
    has_negatives = len(values) > 1 or any(
        not labels and not all(map(is_unknown, row)) for labels, row in zip(lists, rows, strict=True)
    )
    outcomes = []
    for row, labels, is_broken in zip(rows, lists, broken, strict=True):
        if is_broken or (all(map(is_unknown, row)) and (any(row) or (is_one_each and has_negatives))):
            outcomes.append(Outcome(unknown=values))
        else:
            outcomes.append(
                Outcome(tuple(dict.fromkeys(map(spellings.__getitem__, labels))), (), values * is_one_each)
            )
    return outcomes
