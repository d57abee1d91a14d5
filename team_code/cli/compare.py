import json
from pathlib import Path
from typing import Annotated

import typer

from team_code.errors import InputError, log


def compare(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Trained models' folders.")],
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="OUT.html", help="Also write a page with the learning curves."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
) -> None:
    """Show how models' settings differ, and their validation scores with paired 95% intervals.

    Runs that differ only in their seed are grouped.

    \b
    Example: twelvelead compare runs/* --report runs.html
    """
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report's name must end in .html.")
    from team_code.files import write_text
    from team_code.reports.comparison import comparison_json, comparison_page, comparison_text
    from team_code.workflows import compare as workflow

    comparison = workflow.compare(models)
    if report:
        write_text(report, comparison_page(comparison))
        log.info("wrote %s", report)
    print(
        json.dumps(comparison_json(comparison), indent=1) if as_json else comparison_text(comparison).rstrip()
    )
