"""twelvelead methods"""

import shutil
import sys
import textwrap
from typing import Annotated, Any

import typer

NARROWEST_MEANING = 30  # characters


def methods(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this method's options.")] = None,
) -> None:
    """List the methods that can be trained, or one method's options and what they mean.

    \b
    Example: twelvelead methods cnn-dig
    """
    from team_code.methods.own.naming import installed_methods
    from team_code.methods.registry import METHODS, method_type

    for listed in [name] if name else METHODS:
        summary = (method_type(listed).__doc__ or "").partition("\n")[0]
        print(f"{listed:18} {summary}")
    if not name:
        for listed, place in installed_methods().items():
            print(f"{listed:18} Installed: {place}")
    else:
        # A pipe gets one line for each option, so that grep finds all of it.
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
        print(f"\n{options_table(method_type(name).presets, width)}")


def options_table(presets: dict[str, Any], width: int) -> str:
    """Each option's value in each preset, and its meaning, wrapped to `width` characters."""
    meanings = presets["compact"].meanings()
    rows = [["--set", *presets]]
    rows += [[name, *(str(getattr(options, name)) for options in presets.values())] for name in meanings]
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    room, lines = max(width - sum(widths), NARROWEST_MEANING), []
    for row, meaning in zip(rows, ["meaning", *meanings.values()], strict=True):
        wrapped = ("\n" + " " * sum(widths)).join(textwrap.wrap(meaning, room))
        lines.append(("".join(map(str.ljust, row, widths)) + wrapped).rstrip())
    return "\n".join(lines)
