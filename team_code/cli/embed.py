from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.training_flags import Device
from team_code.errors import InputError


def embed(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Folder of records or pages.")],
    output: Annotated[Path, typer.Argument(metavar="OUT.npz", help="Gets the arrays `names` and `vectors`.")],
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="A fusion model. Default: the shipped one."),
    ] = None,
    device: Device = None,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
) -> None:
    """Describe each ECG by one vector, for use in another classifier.

    \b
    Example: twelvelead embed data vectors.npz
    """
    if output.suffix.lower() != ".npz":
        raise InputError(f"{output}: the name must end in .npz.")
    from team_code import api
    from team_code.workflows.embed import check_destination

    check_destination(output)
    embeddings = api.embed(data, model, device=device or "auto", rate=rate, unit=unit, leads=leads)
    embeddings.save(output)
    print("Wrote {} vectors of {} numbers to {}.".format(*embeddings.vectors.shape, output))
