import json
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.paper_flags import ChestGain, Gain, Join, Layout, Speed
from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.training_flags import Device, OwnCode
from team_code.errors import InputError, log


def classify(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE|FOLDER...", help="Records, scans, PDFs or photos.")
    ],
    model: Annotated[
        Path | None, typer.Option("--model", metavar="MODEL", help="Default: the shipped model.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, an item per ECG.")] = False,
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="OUT.html", help="Write an HTML report. For one ECG only."),
    ] = None,
    device: Device = None,
    rate: Rate = None,
    unit: Unit = None,
    table: Annotated[
        Path | None, typer.Option("--table", metavar="OUT.csv", help="Write a row per record.")
    ] = None,
    leads: Leads = None,
    layout: Layout = None,
    speed: Speed = None,
    gain: Gain = None,
    chest_gain: ChestGain = None,
    join: Join = False,
    method: OwnCode = None,
) -> None:
    """Read ECGs: a summary, the findings with their evidence, and the measurements. It needs no training.

    A file that cannot be opened is reported, the others are still read, and the exit status is 1.

    \b
    Example: twelvelead classify photo.jpg --report photo.html
    """
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report's name must end in .html.")
    if table and table.suffix.lower() != ".csv":
        raise InputError(f"{table}: a table's name must end in .csv.")
    from team_code import api
    from team_code.files import write_text
    from team_code.interpretation.classification import NOTICE
    from team_code.records.reader import ReadOptions
    from team_code.reports.readings import as_table, row_of
    from team_code.running.sources import find_sources, path_of
    from team_code.workflows.classify import Outcome, classify_all, classify_ecg, classify_source, ecgs_for

    sources, reading = find_sources(files), ReadOptions(rate, unit, leads)
    paths, paper = [path_of(source) for source in sources], None
    if (layout, speed, gain, chest_gain) != (None,) * 4:
        from team_code.paper.digitize import Overrides

        paper = Overrides.checked(layout, speed, gain, chest_gain)
    sources = sources[:1] if join else sources
    if report and len(sources) > 1:
        raise InputError(f"--report is for one file, and {len(sources)} were given. Run it once for each.")
    if table:
        check_table_is_safe(table)
    loaded = api.load_model(model, device=device or "auto", method=method)
    items, rows, summaries = [], [], Counter[str]()
    outcomes: Iterable[Outcome] = classify_all(sources, loaded, reading, paper)
    if join:
        [ecg] = ecgs_for(loaded, tuple(paths), reading, paper)
        outcomes = [Outcome(paths[0], classify_ecg(ecg, loaded))]
    elif report:
        outcomes = [first := next(classify_source(sources[0], loaded, reading, paper))]
        if first.pages:
            raise InputError(
                f"{first.file}: holds more than one ECG, and --report is for one. "
                "`twelvelead convert` writes each as a record, which can have its own report."
            )
    for outcome in outcomes:
        items += [outcome.to_json()] if as_json else []
        rows += [row_of(outcome)] if table else []
        summaries[outcome.result.summary if outcome.result else "not opened"] += 1
        if not (result := outcome.result):
            log.error("%s", outcome.error)
            continue
        for warning in () if table else result.warnings:
            log.warning("%s: %s", outcome.place, warning)
        if not as_json and not (table and (len(sources) > 1 or outcome.pages)):
            print(result, end="\n\n")
        if report:
            from team_code.reports.record import record_report

            write_text(report, record_report(result, loaded))
            log.info("wrote %s", report)
    if table:
        from team_code.reports.tables import frame_as_csv

        write_text(table, frame_as_csv(as_table(rows, loaded)))
        log.info("wrote %s", table)
    if as_json:
        print(json.dumps(items, indent=1))
    elif summaries["not opened"] < (total := summaries.total()):
        if total > 1:
            counts = ", ".join(f"{count} {word}" for word, count in summaries.most_common())
            print(f"{total} {'files' if total == len(sources) else 'ECGs'}: {counts}.")
        print(NOTICE)
    if summaries["not opened"]:
        sys.exit(1)


def check_table_is_safe(table: Path) -> None:
    """Before a long run, refuse a table that would replace an ECG or could not be written."""
    from team_code.records.folders.listing import records_in

    if table.is_dir():
        raise InputError(f"{table}: is a folder. Name a file for the table.")
    if table.is_file() and records_in(table):
        raise InputError(f"{table}: is an ECG, and the table would replace it. Name another file.")
