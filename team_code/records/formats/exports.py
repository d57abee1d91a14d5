"""CSV and TSV exports, with a column or a row for each lead."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.facts import Facts
from team_code.records.formats.columns import NO_TIME_UNIT, rate_from_times, read_columns
from team_code.records.formats.layout import (
    Layout,
    find_layout,
    has_leads_in_rows,
    name_and_unit,
    with_leads_in_columns,
)
from team_code.records.formats.notes import NOTE_SEPARATOR, Notes, read_notes
from team_code.records.formats.paper_mark import PAPER_NOTE, has_confidence_file
from team_code.records.formats.titles import (
    only_unit,
    title_facts,
    title_leads,
    title_rate,
    title_scale,
    title_unit,
)
from team_code.records.labels.data_sets import chapman_table
from team_code.records.lead_choice import rows_asked_for
from team_code.records.leads import standard_name
from team_code.records.limits import check_size
from team_code.records.record import LEADS, Record
from team_code.records.text import NumberedRow, parse_number, quoted, read_lines, split_rows
from team_code.records.units import ReadOptions, units_per_millivolt

_TOP_ROWS, _TOP_BYTES = 100, 32_768
_ENOUGH_ROWS = 20  # To tell a signal from another table by its numbers.
_ENOUGH_LEVELS = 20  # Distinct values needed to tell that the samples are multiples of a step.


def is_export(path: Path) -> bool:
    """Whether a table holds an ECG, even a damaged one, rather than labels, outputs or notes."""
    text_file = path.suffix.lower() == ".txt"
    try:
        top, layout = _top(path, *_lines(path, _TOP_BYTES))
    except InputError:
        return not text_file
    if not layout or (len(top) <= 4 and top[0][1][0].startswith("#")):
        return False
    body = [row for _, row in top[layout.first_row :]]
    names = [standard_name(name_and_unit(layout.headings[column])[0]) for column in layout.leads]
    if sum(map(bool, names)) >= 3:
        return not text_file or any(parse_number(cell) is not None for row in body[:1] for cell in row)
    cells = [row[column] for row in body for column in layout.leads if column < len(row)]
    values = [value for value in map(parse_number, cells) if value is not None]
    if len(values) <= len(cells) / 2:
        return False
    signed, long = any(value < 0 for value in values), len(body) > _ENOUGH_ROWS
    if any(names) or title_rate(layout.title):
        return True
    if any(layout.headings):
        return signed or any(value % 1 for value in values) or long and bool(layout.times)
    # Without a header, only a signal has row after row of numbers, some of them negative.
    return signed and long and (not text_file or len(names) == len(LEADS))


def read_export(path: Path, options: ReadOptions) -> Record:
    lines, delimiter = _lines(path)
    top, layout = _top(path, lines, delimiter)
    if layout and options.leads:
        layout = _with_picked_columns(layout, options)
    if not layout or not layout.leads:
        raise InputError(
            "no row names the leads. Put I, II, ... V6 above their columns, or use --leads.",
            origin=path,
            flags=["leads"],
        )
    if layout.first_row == len(top):
        raise InputError("has no samples below its header. Export it with a column per lead.", origin=path)
    check_size(path, len(layout.leads), len(lines))
    skipped = top[layout.first_row - 1][0] if layout.first_row else 0
    texts = [*layout.times, *([] if layout.notes is None else [layout.notes])]
    values, cells = read_columns(path, lines, skipped, delimiter, len(layout.headings), layout.leads, texts)

    notes = _notes(cells.get(layout.notes, ()))
    layout = layout._replace(title=layout.title + notes.others)
    warnings = list(notes.warnings)
    if unused := ", ".join(layout.headings[column] for column in layout.unused):
        warnings.append(warning_of("other_columns", f"{quoted(unused)} left out, not being leads"))
    if not layout.times and not layout.title and chapman_table(path):
        options = options.assuming("Chapman-Shaoxing", 500, "uV", warnings)
    rate = _rate(path, layout, cells, options, warnings)
    names, units = zip(*(name_and_unit(layout.headings[column]) for column in layout.leads), strict=True)
    if len(titled := title_leads(layout.title)) == len(names) and not any(map(standard_name, names)):
        names = tuple(titled)
    # A unit given once, in the title or in one heading, holds for the columns that give none.
    shared = only_unit({unit for unit in units if unit}) or title_unit(layout.title) or ""
    stated = _scaled(path, layout.title, values, [unit or shared for unit in units], options, warnings)
    signal = to_millivolts(values.T, [options.per_millivolt(path, unit) for unit in stated])
    facts = title_facts(layout.title)
    record = assemble(path, signal, names, rate, facts, warnings, options, stated, notes.doubtful_leads)
    return replace(record, from_paper=PAPER_NOTE in notes.others or has_confidence_file(path))


def read_export_facts(path: Path) -> Facts:
    top, layout = _top(path, *_lines(path, _TOP_BYTES))
    if not layout:
        return Facts()
    column = layout.notes
    cells = [row[column] for _, row in top[layout.first_row :] if column is not None and column < len(row)]
    return title_facts(layout.title + _notes(cells).others)


def _lines(path: Path, first_bytes: int | None = None) -> tuple[list[str], str]:
    lines, delimiter = read_lines(path, first_bytes)
    if has_leads_in_rows(lines, delimiter):
        return with_leads_in_columns(path, lines, delimiter), "\t"
    return lines, delimiter


def _top(path: Path, lines: list[str], delimiter: str) -> tuple[list[NumberedRow], Layout | None]:
    top = list(islice(split_rows(lines, delimiter, path), _TOP_ROWS))
    return top, find_layout(path, top)


def _notes(cells: Iterable[str]) -> Notes:
    return read_notes(note for cell in cells if cell for note in cell.split(NOTE_SEPARATOR))


def _with_picked_columns(layout: Layout, options: ReadOptions) -> Layout:
    """--leads may pick a column that is not known for a lead, or name all of a table's columns."""
    unused = layout.unused
    names = [name_and_unit(layout.headings[column])[0] for column in unused]
    wanted = [item for item in options.leads or () if not item.partition("=")[0].strip().isdigit()]
    picked = {unused[row] for row in rows_asked_for(names, wanted) if row is not None}
    return layout._replace(leads=sorted({*layout.leads, *picked}) or unused)


def _rate(
    path: Path, layout: Layout, cells: dict[int | None, list[str]], options: ReadOptions, warnings: list[str]
) -> float:
    stated = title_rate(layout.title)
    if not layout.times:
        return stated or options.rate_for(path, "has no time column and does not state its sampling rate")
    # Prefer the sensor's time column to the phone's, which jitters.
    columns = sorted(layout.times, key=lambda column: "phone" in layout.headings[column].lower())
    found = [rate_from_times(layout.headings[column], cells[column]) for column in columns]
    timed = next((rate for rate in found if not isinstance(rate, str)), found[0])
    if isinstance(timed, str):
        rate = stated or options.rate_for(path, f"its time column {timed}")
        if timed != NO_TIME_UNIT:
            warnings.append(
                warning_of("unused_times", f"the time column {timed}, so rows are taken to be at {rate:g} Hz")
            )
        return rate
    if stated and abs(stated / timed - 1) > 0.01:
        cause = f"its title says {stated:g} Hz and its time column {timed:g} Hz"
        rate = options.rate_for(path, cause)
        warnings.append(
            warning_of("two_rates", f"{cause}, so it is read at the {rate:g} Hz of --rate", flags=["rate"])
        )
        return rate
    return stated or timed


def _scaled(
    path: Path, title: list[str], values: NDArray, units: list[str], options: ReadOptions, warnings: list[str]
) -> list[str]:
    """Each lead's unit. If the samples are ADC counts, it is the voltage per count that the title states."""
    if (scale := title_scale(title)) is None:
        return units
    sample = np.unique(values[:10_000][np.isfinite(values[:10_000])])
    per_step, per_unit = units_per_millivolt(scale), units_per_millivolt(units[0] or options.unit or "")
    step = per_unit / per_step if per_step and per_unit else 0.0
    if np.isclose(step, 1):
        return units
    on_grid = (
        step >= 2
        and len(sample) > _ENOUGH_LEVELS
        and np.abs(sample - np.rint(sample / step) * step).max() <= 0.5
    )
    if on_grid or np.any(sample % 1):
        warnings.append(
            warning_of(
                "stated_scale", "the samples are not plain counts, so they are taken to be scaled already"
            )
        )
        return units
    if per_step:
        warnings.append(
            warning_of("stated_scale", f"the samples are taken to be counts of {1000 / per_step:.4g} uV")
        )
        return [scale] * len(units)
    if not options.unit:
        raise InputError(
            f"its title gives a scale that is not clear, {quoted(scale)}. "
            "Give the voltage of one count, as in --unit 2.5uV.",
            origin=path,
            flags=["unit"],
        )
    warnings.append(
        warning_of(
            "stated_scale",
            f"{quoted(scale)} is not clear, so one count is the {options.unit} of --unit",
            flags=["unit"],
        )
    )
    return [""] * len(units)
