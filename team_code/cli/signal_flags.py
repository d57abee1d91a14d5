"""The options of every command that reads records, for what a file does not state."""

from typing import Annotated

import typer

Rate = Annotated[
    float | None,
    typer.Option(
        "--rate", metavar="HZ", help="Sampling rate of files that do not state one, such as some CSVs."
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        help="Unit of files that state none: mV, uV, nV, V or a step such as 4.88uV.",
    ),
]
Leads = Annotated[
    str | None,
    typer.Option(
        "--leads",
        metavar="LEADS",
        help="Name unnamed leads in order (II,V1,V5), or pick some (ECG2), or both (ECG2=II).",
    ),
]
