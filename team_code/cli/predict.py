import sys
from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.training_flags import Device, OwnCode
from team_code.errors import InputError


def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A trained model's folder.")],
    inputs: Annotated[Path, typer.Argument(metavar="INPUT", help="Folder of records or pages.")],
    outputs: Annotated[Path, typer.Argument(metavar="OUTPUT", help="Folder for a NAME.csv per record.")],
    device: Device = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail if any record could not be used.")] = False,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
    method: OwnCode = None,
) -> None:
    """Classify every record of a folder, in the Challenge's output format.

    \b
    Example: twelvelead predict model hidden out
    """
    from team_code.records.reader import ReadOptions
    from team_code.running.allocator import keep_freed_memory
    from team_code.workflows.predict import open_and_predict

    keep_freed_memory()
    # The thread that receives the workers' batches needs the GIL for each small read, so switch more often.
    sys.setswitchinterval(0.0005)
    errors = open_and_predict(
        model, device or "auto", inputs, outputs, ReadOptions(rate, unit, leads), method
    )
    if errors and strict:
        raise InputError(f"{len(errors)} of the records could not be used. The first: {errors[0]}")
