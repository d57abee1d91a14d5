"""twelvelead check"""

import json
from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.training_flags import Columns, parse_columns


def check(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A folder of records, with its subfolders.")],
    classes: Annotated[
        str | None, typer.Option(metavar="SET", help="The class set to count.  [default: challenge2020]")
    ] = None,
    labels: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="A table of records and labels, in place of Dx.")
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every problem, not ten of each kind.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
    leads: Leads = None,
    columns: Columns = None,
) -> None:
    """Report what a folder holds, and what is wrong with it.

    The exit status is 1 if a record cannot be read. Warnings, such as of flat leads, leave it 0.

    \b
    Example:
      twelvelead check data/train --classes cpsc9
    """
    from team_code.records.labels.columns import label_tables
    from team_code.records.reader import ReadOptions
    from team_code.workflows.check import check_folder

    table, _ = label_tables(labels, None, parse_columns(columns), classes)
    survey = check_folder(data, table, classes, ReadOptions(rate, unit, leads))
    report = json.dumps(survey.to_json(), indent=2) if as_json else survey.to_text(everything)
    typer.echo(report.encode(errors="replace").decode())  # A file's name need not be valid Unicode.
    if survey.unreadable:
        raise typer.Exit(1)
