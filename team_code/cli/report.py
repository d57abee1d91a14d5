"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.evaluate import LabelsFolder, LabelsTable, ScoredClasses, WeightsFile
from team_code.cli.training_flags import Columns, parse_columns


def report(
    labels_folder: LabelsFolder,
    outputs: Annotated[
        list[Path], typer.Argument(metavar="OUTPUTS...", help="A folder of outputs for each entry.")
    ],
    page: Annotated[Path, typer.Argument(metavar="OUT.html", help="The page to write.")],
    table: Annotated[
        Path | None,
        typer.Option(
            "--csv", metavar="FILE", help="Where the ranking is saved.  [default: OUT.csv, beside the page]"
        ),
    ] = None,
    weights: WeightsFile = None,
    classes: ScoredClasses = "challenge2020",
    labels: LabelsTable = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the bootstrap.")] = 0,
    columns: Columns = None,
) -> None:
    """Rank entries' output folders: in the terminal, as CSV, and as one page that works offline.

    \b
    Example:
      twelvelead report data/test ours theirs board.html
    """
    from team_code.errors import InputError, log
    from team_code.files import write_text
    from team_code.records.labels.columns import label_tables
    from team_code.reports.board import board_page
    from team_code.reports.ranking import ranking_csv, ranking_text
    from team_code.workflows.evaluate import check_destinations
    from team_code.workflows.report import rank_entries

    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{page}: the last argument is the page to write. End the command with a name like board.html."
        )
    table = table or page.with_suffix(".csv")
    check_destinations([table], [weights, labels, page])
    own, _ = label_tables(labels, None, parse_columns(columns), classes)
    board = rank_entries(labels_folder, outputs, weights=weights, classes=classes, labels=own, seed=seed)
    write_text(page, board_page(board))
    write_text(table, ranking_csv(board))
    print(ranking_text(board), end="")
    if len(outputs) > 1:
        log.info(
            "Noise here is the choice of records. `twelvelead compare` allows for seeds and time limits."
        )
    log.info("Wrote %s and %s", page, table)
