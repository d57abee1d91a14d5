"""The `evaluate` command, and the options that `report` shares with it."""

import json
from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.training_flags import Columns, parse_columns

LabelsFolder = Annotated[Path, typer.Argument(metavar="LABELS", help="The folder of labelled records.")]
WeightsFile = Annotated[
    Path | None,
    typer.Option("--weights", metavar="FILE", help="A reward matrix of 2020 or 2021, with its own classes."),
]
ScoredClasses = Annotated[
    str,
    typer.Option(
        "--classes",
        metavar="SET",
        help="challenge2020, challenge2021, cpsc9, urgent7, af2017, ptbxl-TASK, all, or a list.",
    ),
]
LabelsTable = Annotated[
    Path | None,
    typer.Option(
        "--labels", metavar="TABLE", help="A table of records and labels, to replace the headers' Dx."
    ),
]


def evaluate(
    labels_folder: LabelsFolder,
    outputs: Annotated[Path, typer.Argument(metavar="OUTPUTS", help="The folder that the driver wrote.")],
    scores_file: Annotated[
        Path | None,
        typer.Argument(metavar="[SCORES.csv]", help="Save the scores here instead of printing them."),
    ] = None,
    class_scores_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CLASS_SCORES.csv]", help="Save each class's AUROC, AUPRC and F-measure here."
        ),
    ] = None,
    weights: WeightsFile = None,
    classes: ScoredClasses = "challenge2020",
    labels: LabelsTable = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every figure as JSON, at full precision.")
    ] = False,
    per_class: Annotated[
        bool,
        typer.Option(
            "--per-class",
            help="Also print each class's sensitivity, specificity, PPV and more, and the confusion matrix.",
        ),
    ] = False,
    columns: Columns = None,
) -> None:
    """Score a folder of outputs exactly as the Challenge does.

    \b
    Example:
      twelvelead evaluate data/test outputs --per-class
    """
    from team_code.files import write_text
    from team_code.records.labels.columns import label_tables
    from team_code.reports.scores import class_scores_csv, class_tables, scores_csv
    from team_code.workflows.evaluate import check_destinations
    from team_code.workflows.evaluate import evaluate as score_folder

    check_destinations([scores_file, class_scores_file], [weights, labels])
    table, _ = label_tables(labels, None, parse_columns(columns), classes)
    scores = score_folder(labels_folder, outputs, weights=weights, classes=classes, labels=table)
    if scores_file:
        write_text(scores_file, scores_csv(scores))
    if class_scores_file:
        write_text(class_scores_file, class_scores_csv(scores))
    if as_json:
        print(json.dumps(scores.to_json()))
        return
    if not scores_file:
        print(scores_csv(scores), end="")
    if per_class:
        print(f"\n{class_tables(scores)}", end="")
