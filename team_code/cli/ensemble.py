from pathlib import Path
from typing import Annotated

import typer

from team_code.cli import training_flags as flags
from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.train import print_saved
from team_code.errors import InputError


def ensemble(
    members: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Two or more trained models.")],
    output: Annotated[Path, typer.Argument(metavar="OUT", help="The ensemble's folder.")],
    data: Annotated[
        Path | None,
        typer.Option(
            "--data", metavar="DATA", help="Fit on this folder. Default: the members' validation records."
        ),
    ] = None,
    labels: flags.Table = None,
    method: flags.OwnCode = None,
    device: flags.Device = None,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
) -> None:
    """Join models of any methods into one, with fitted weights and calibration.

    \b
    Example: twelvelead ensemble fusion resnet both
    """
    if labels and not data:
        raise InputError("--labels names the labels of --data. Give both, or neither.")
    from team_code.records.reader import ReadOptions
    from team_code.workflows import ensemble as workflow

    model = workflow.ensemble(
        members, output, method, device or "auto", data, labels, ReadOptions(rate, unit, leads)
    )
    for folder, member in zip(members, model.training["members"], strict=True):
        weight = member["weight"]
        print(f"{folder}: weight {weight:.2f}" if weight else f"{folder}: left out, since it adds nothing")
    print_saved(output, model.method_name, model.validation)
