import json
from typing import Annotated, Any

import typer

from team_code.cli import training_flags as flags
from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.errors import InputError


def cross_validate(
    data: flags.Data,
    folds: Annotated[
        int | None, typer.Option(metavar="K", help="Number of folds. Default: the table's, or 5.")
    ] = None,
    by_source: Annotated[bool, typer.Option("--by-source", help="Hold out each source in turn.")] = False,
    method: flags.MethodName = None,
    preset: flags.Preset = None,
    classes: flags.Classes = None,
    labels: flags.Table = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    device: flags.Device = None,
    changes: flags.Changes = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    rate: Rate = None,
    unit: Unit = None,
    add_labels: flags.AddedTable = None,
    start_from: flags.StartFrom = None,
    leads: Leads = None,
    split_seed: flags.SplitSeed = None,
    cache: flags.CacheFolder = None,
    columns: flags.Columns = None,
) -> None:
    """Score a method on held-out folds or sources, with 95% intervals.

    A time limit applies to each fold.

    \b
    Example: twelvelead cross-validate data --by-source --time-limit 5
    """
    if by_source and folds is not None:
        raise InputError("--folds and --by-source are two ways to split. Give one of them.")
    from team_code.learning.ranks import rank
    from team_code.models.settings import settings_with
    from team_code.records.labels.columns import label_tables
    from team_code.records.reader import ReadOptions
    from team_code.workflows import cross_validate as workflow

    options = flags.parse_changes(changes)
    settings = settings_with(
        method=method,
        preset=preset,
        classes=classes,
        time_limit=time_limit,
        seed=seed,
        device=device,
        options=options,
        start_from=start_from,
        split_seed=split_seed,
        cache=cache,
    )
    count = None if by_source else 5 if folds is None else folds
    own, added = label_tables(labels, add_labels, flags.parse_columns(columns), settings.classes)
    rows = workflow.cross_validate(
        data, settings, count, own, ReadOptions(rate, unit, leads), added, folds is None
    )
    if rank() == 0:
        print(json.dumps(rows, indent=1) if as_json else table(rows))


def table(rows: list[dict[str, Any]]) -> str:
    def cell(row: dict[str, Any], metric: str) -> str:
        figures = (row[metric], *row["intervals"][metric])
        return "undefined" if None in figures else "{:.3f} ({:.3f} to {:.3f})".format(*figures)

    metrics = list(dict.fromkeys([rows[0]["headline"], "auroc", "accuracy"]))
    rows = [*rows[:-1], rows[-1] | rows[-1]["mean"] | {"held_out": "mean"}, rows[-1]]
    lines = [["held out", "records", *metrics]]
    lines += [[row["held_out"], str(row["records"]), *(cell(row, name) for name in metrics)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
