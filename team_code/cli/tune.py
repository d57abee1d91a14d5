from pathlib import Path
from typing import Annotated

import typer

from team_code.cli import training_flags as flags
from team_code.cli.signal_flags import Leads, Rate, Unit
from team_code.cli.train import print_saved


def tune(
    data: flags.Data,
    output: Annotated[Path, typer.Argument(metavar="OUT", help="Gets the best model, and the study.")],
    trials: Annotated[int, typer.Option(metavar="N", min=1, help="Trials in all, with earlier ones.")] = 20,
    searches: Annotated[
        list[str] | None,
        typer.Option(
            "--search",
            metavar="KEY=VALUES",
            help="A,B,C or LOW:HIGH or LOW:HIGH:log. Repeatable. Default: the optimiser's options.",
        ),
    ] = None,
    method: flags.MethodName = None,
    preset: flags.Preset = None,
    classes: flags.Classes = None,
    labels: flags.Table = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    split_seed: flags.SplitSeed = None,
    device: flags.Device = None,
    changes: flags.Changes = None,
    cache: flags.CacheFolder = None,
    columns: flags.Columns = None,
    add_labels: flags.AddedTable = None,
    start_from: flags.StartFrom = None,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
) -> None:
    """Search a method's options with Optuna, and keep the best model.

    The same command resumes the search, or joins it from another process. A time limit applies to each trial.

    \b
    Example: twelvelead tune data best --method resnet34 --trials 10 --search width=8,16
    """
    from team_code.models.settings import settings_with
    from team_code.records.labels.columns import label_tables
    from team_code.records.reader import ReadOptions
    from team_code.reports.tables import as_text
    from team_code.workflows import tune as workflow

    settings = settings_with(
        method=method,
        preset=preset,
        classes=classes,
        time_limit=time_limit,
        seed=seed,
        split_seed=split_seed,
        device=device,
        options=flags.parse_changes(changes),
        cache=cache,
        start_from=start_from,
    )
    space, read_options = flags.parse_changes(searches, "--search"), ReadOptions(rate, unit, leads)
    own, added = label_tables(labels, add_labels, flags.parse_columns(columns), settings.classes)
    model, tried = workflow.tune(data, output, settings, trials, space, own, read_options, added)
    tried.sort(key=lambda trial: (trial.score is None, -(trial.score or 0)))
    names = list(tried[0].options)
    rows = [["Trial", "State", "Score", *names]]
    for trial in tried:
        values = [trial.options.get(name, "") for name in names]
        cells = [f"{value:.4g}" if isinstance(value, float) else str(value) for value in values]
        rows.append([trial.name, trial.state, "" if trial.score is None else f"{trial.score:.3f}", *cells])
    print(as_text(rows, text_columns=2), end="")
    if model:
        print_saved(output, model.method_name, model.validation)
        print("The best of many validation scores is optimistic. Report a score on other records.")
