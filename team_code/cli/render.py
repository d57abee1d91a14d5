from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.signal_flags import Leads, Rate, Unit


def render(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="The record's file.")],
    output: Annotated[Path, typer.Argument(metavar="OUT", help="A .png, .pdf, .jpg or .tif file.")],
    layout: Annotated[
        str, typer.Option(metavar="L", help="3x4, 6x2 or 12x1, with up to three strips as in 3x4+V1,II,V5.")
    ] = "3x4+II",
    photo: Annotated[bool, typer.Option("--photo", help="Imitate a phone's photo of the page.")] = False,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the photo's random distortions.")] = 0,
    dpi: Annotated[int, typer.Option(min=50, max=600, metavar="N", help="Dots per inch.")] = 200,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
) -> None:
    """Draw a record on A4 ECG paper, at 25 mm/s and 10 mm/mV.

    \b
    Example:
      twelvelead render data/A0001.hea page.pdf --layout 6x2
    """
    from team_code.records.reader import ReadOptions
    from team_code.workflows.render import render_file

    render_file(
        record, output, ReadOptions(rate, unit, leads), layout=layout, dpi=dpi, photo=photo, seed=seed
    )
