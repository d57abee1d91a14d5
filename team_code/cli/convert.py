"""twelvelead convert"""

from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.training_flags import Table


def convert(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A file or a folder, of any known format.")],
    output: Annotated[Path, typer.Argument(metavar="OUTPUT", help="Folder for NAME.hea and NAME.mat.")],
    labels: Table = None,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
) -> None:
    """Write ECGs of any format as the Challenge's records, with their labels.

    No file is overwritten. An unreadable file is reported and skipped, and the exit status is then 1.

    \b
    Example: twelvelead convert exports records --labels diagnoses.xlsx
    """
    from team_code import api

    headers, errors = api.convert(source, output, labels=labels, rate=rate, unit=unit, leads=leads)
    failed = f" {len(errors):,} could not be read." * bool(errors)
    print(f"Wrote {len(headers):,} record{'s' * (len(headers) != 1)} to {output}.{failed}")
    if errors:
        raise typer.Exit(1)
