"""`--add-labels`: adding a table's labels to those that the records already have."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from team_code.errors import log
from team_code.records.folders.entry import Entry
from team_code.records.labels.columns import Table
from team_code.records.labels.tables import read_table

LEAST_COVERED = 0.9  # of a source's records


def with_added_labels(
    folder: Path, table: Table, entries: Sequence[Entry], labels: Sequence[tuple[str, ...]]
) -> tuple[list[Entry], list[tuple[str, ...]]]:
    """The same records, with the table's labels, patient IDs and folds added to those that it names.

    If the table covers only part of a source, that part becomes a source of its own. Otherwise training
    would take the other records as negative for every class that only the table labels.
    """
    files = [entry.path.relative_to(folder).as_posix() for entry in entries]
    by_file = read_table(table, files)
    rows = [by_file.get(file) for file in files]
    log.info("%s: adds labels to %d of %d records", table, len(by_file), len(entries))
    covered: dict[str, list[bool]] = {}
    for entry, row in zip(entries, rows, strict=True):
        covered.setdefault(entry.source, []).append(row is not None)
    divided = {source for source, flags in covered.items() if sum(flags) < LEAST_COVERED * len(flags)}

    joined_entries, joined_labels = list(entries), list(labels)
    for index, (entry, row) in enumerate(zip(entries, rows, strict=True)):
        if row is not None:
            source = entry.source + " with added labels" * (entry.source in divided)
            joined_entries[index] = replace(
                entry,
                source=source,
                patient=entry.patient or row.patient,
                fold=row.fold if entry.fold is None else entry.fold,
                unknown=entry.unknown + row.unknown,
                stated=entry.stated + row.stated,
            )
            joined_labels[index] = tuple(dict.fromkeys((*labels[index], *row.labels)))
    return joined_entries, joined_labels
