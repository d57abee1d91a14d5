from pathlib import Path
from typing import Annotated, Any

import typer

from team_code.cli import training_flags as flags
from team_code.cli.signal_flags import Leads, Rate, Unit

ModelFolder = Annotated[Path, typer.Argument(metavar="MODEL", help="The model's folder.")]


def train(
    data: flags.Data,
    model: ModelFolder,
    method: flags.MethodName = None,
    preset: flags.Preset = None,
    classes: flags.Classes = None,
    labels: flags.Table = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    device: flags.Device = None,
    changes: flags.Changes = None,
    rate: Rate = None,
    unit: Unit = None,
    add_labels: flags.AddedTable = None,
    start_from: flags.StartFrom = None,
    leads: Leads = None,
    split_seed: flags.SplitSeed = None,
    cache: flags.CacheFolder = None,
    columns: flags.Columns = None,
) -> None:
    """Train a model on a folder of records.

    If it is interrupted, the same command resumes it.

    \b
    Example: twelvelead train data model --method se-resnet34 --time-limit 10
    """
    from team_code import api

    trained = api.train(
        data,
        model,
        method=method,
        preset=preset,
        classes=classes,
        labels=labels,
        time_limit=time_limit,
        seed=seed,
        device=device,
        options=flags.parse_changes(changes),
        rate=rate,
        unit=unit,
        leads=leads,
        add_labels=add_labels,
        start_from=start_from,
        split_seed=split_seed,
        cache=cache,
        columns=flags.parse_columns(columns),
    )
    print_saved(model, trained.method_name, trained.validation)


def add_class(
    data: flags.Data,
    model: ModelFolder,
    classes: Annotated[str, typer.Argument(metavar="CLASSES", help="A code, or several with commas.")],
    labels: flags.Table = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    device: flags.Device = None,
    rate: Rate = None,
    unit: Unit = None,
    leads: Leads = None,
    method: flags.OwnCode = None,
) -> None:
    """Add a disease to a trained cnn-dig or cnn-ima model.

    The other diseases' weights and outputs stay exactly as they were.

    \b
    Example: twelvelead add-class data model 164890007
    """
    from team_code.models.settings import settings_with
    from team_code.records.reader import ReadOptions
    from team_code.workflows.train import add_classes

    settings = settings_with(time_limit=time_limit, seed=seed, device=device, code=method)
    grown = add_classes(data, model, classes, settings, labels, ReadOptions(rate, unit, leads))
    print_saved(model, grown.method_name, grown.validation)


def print_saved(folder: Path, method: str, validation: dict[str, Any]) -> None:
    from team_code.learning.ranks import rank

    metrics = dict.fromkeys([validation.get("headline", "auroc"), "auroc"])
    scores = ", ".join(
        f"{name} {validation[name]:.3f}" for name in metrics if validation.get(name) is not None
    )
    if rank() == 0:
        print(f"Saved {method} in {folder}." + (f" Validation: {scores}." if scores else ""))
