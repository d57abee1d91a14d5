from pathlib import Path
from typing import Annotated

import typer

from team_code.cli.training_flags import Device, OwnCode


def serve(
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="The port. 0 takes any free one.")
    ] = 8012,
    host: Annotated[
        str,
        typer.Option(
            "--host", metavar="H", help="The address. Beyond this computer, access needs a printed token."
        ),
    ] = "127.0.0.1",
    model: Annotated[
        Path | None, typer.Option("--model", metavar="MODEL", help="Default: the shipped model.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    device: Device = None,
    method: OwnCode = None,
) -> None:
    """Open a local web page: drop an ECG on it and see the reading. Ctrl+C stops it.

    \b
    Example: twelvelead serve
    """
    from team_code.web.server import run_server

    run_server(host, port, model, device or "auto", open_browser=not no_browser, code=method)
