"""The `twelvelead` command."""

from typing import Annotated

import typer

from team_code import __version__
from team_code.cli.check import check
from team_code.cli.classify import classify
from team_code.cli.compare import compare
from team_code.cli.convert import convert
from team_code.cli.cross_validate import cross_validate
from team_code.cli.digitize import digitize
from team_code.cli.doctor import doctor
from team_code.cli.embed import embed
from team_code.cli.ensemble import ensemble
from team_code.cli.evaluate import evaluate
from team_code.cli.methods import methods
from team_code.cli.predict import predict
from team_code.cli.render import render
from team_code.cli.report import report
from team_code.cli.running import new_app, run_app
from team_code.cli.serve import serve
from team_code.cli.simulate import simulate
from team_code.cli.train import add_class, train
from team_code.cli.tune import tune

COMMANDS = (
    *(classify, serve, train, predict, evaluate, report, cross_validate, compare, ensemble, tune),
    *(add_class, embed, methods, check, convert, digitize, render, simulate, doctor),
)

app = new_app(
    """Train, run and score 12-lead ECG classifiers, from signals or from paper.

    \b
    Example: twelvelead classify photo.jpg
    `twelvelead COMMAND --help` has an example of each command.
    """
)
for command in COMMANDS:
    app.command()(command)


def print_version(asked: bool) -> None:
    if asked:
        print(f"twelvelead {__version__}")
        raise typer.Exit


@app.callback()
def common_flags(
    version: Annotated[
        bool,
        typer.Option("--version", callback=print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """The flags that come before a command."""


def main() -> None:
    run_app(app)
