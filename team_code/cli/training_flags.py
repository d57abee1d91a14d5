"""The flags that the commands which train have in common."""

from pathlib import Path
from typing import Annotated

import typer

from team_code.errors import InputError

Data = Annotated[Path, typer.Argument(metavar="DATA", help="Folder of labelled records.")]
MethodName = Annotated[
    str | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help="One of `twelvelead methods`, or your own as net.py:Net. Default: fusion.",
    ),
]
OwnCode = Annotated[
    list[str] | None,
    typer.Option(
        "--method", metavar="NAME", help="Your own code that the model needs, as net.py:Net. Repeatable."
    ),
]
Preset = Annotated[
    str | None, typer.Option("--preset", metavar="PRESET", help="compact (default), paper or shared.")
]
Classes = Annotated[
    str | None,
    typer.Option(
        "--classes",
        metavar="SET",
        help="challenge2020 (default), challenge2021, clinical, cpsc9, urgent7, af2017, ptbxl-TASK, all, "
        "or a list of codes or columns.",
    ),
]
Table = Annotated[
    Path | None,
    typer.Option("--labels", metavar="TABLE", help="CSV or workbook of labels, in place of the headers' Dx."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADING",
        help="The table's column for record, labels, patient, source, fold, age or sex. Repeatable.",
    ),
]
AddedTable = Annotated[
    Path | None,
    typer.Option(
        "--add-labels", metavar="TABLE", help="Table of further labels for some records, beside Dx."
    ),
]
StartFrom = Annotated[
    str | None,
    typer.Option(
        "--from", metavar="shipped|MODEL", help="Fine-tune this fusion model. Default: train from scratch."
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option("--time-limit", metavar="MINUTES", help="Finish with a usable model in this time."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The random seed. Default: 0.")]
SplitSeed = Annotated[
    int | None, typer.Option("--split-seed", metavar="N", help="Chooses the records that are held out.")
]
CacheFolder = Annotated[
    Path | None,
    typer.Option(
        "--cache", metavar="FOLDER", help="Keep the prepared records here, for other runs to share."
    ),
]
Device = Annotated[
    str | None, typer.Option("--device", metavar="D", help="auto (default), cpu, cuda, cuda:N or mps.")
]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a method's option. Repeatable.")
]


def parse_changes(
    changes: list[str] | None, flag: str = "--set", example: str = "epochs=10"
) -> dict[str, str]:
    options = {}
    for change in changes or ():
        key, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"{flag} {change}: expected KEY=VALUE, such as {flag} {example}.")
        options[key.strip()] = value.strip()
    return options


def parse_columns(columns: list[str] | None) -> dict[str, str]:
    return parse_changes(columns, "--column", "patient=mrn")
