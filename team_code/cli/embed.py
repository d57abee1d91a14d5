from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.training_flags import Device, OwnCode
from team_code.errors import InputError


def embed(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Folder of records or pages.")],
    output: Annotated[Path, typer.Argument(metavar="OUT.npz", help="Gets the arrays `names` and `vectors`.")],
    model: Annotated[
        Path | None,
        typer.Option(
            "--model", metavar="MODEL", help="fusion, or your own network. Default: the shipped one."
        ),
    ] = None,
    device: Device = None,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
    method: OwnCode = None,
    layer: Annotated[
        str | None, typer.Option("--layer", metavar="NAME", help="The layer of your own network to read.")
    ] = None,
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
    loaded = api.load_model(model, device=device or "auto", method=method)
    embeddings = api.embed(data, loaded, rate=rate, unit=unit, leads=leads, layer=layer)
    embeddings.save(output)
    print("Wrote {} vectors of {} numbers to {}.".format(*embeddings.vectors.shape, output))
