"""Comparing trained models by their settings and their validation predictions. It runs none of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from team_code.errors import InputError, log
from team_code.learning import history
from team_code.models.description import DESCRIPTION, damage_in, read_description, read_tables
from team_code.models.predictions import Predictions, on_common_records
from team_code.records.labels.classes import ClassSet
from team_code.scoring.bootstrap import RESAMPLES, Estimate, resampled
from team_code.scoring.ranking import Floats
from team_code.scoring.seeds import SeedNoise

LEAST_COMMON_SHARE = 0.5  # of each model's validation records, for scoring all on those that they share


@dataclass(frozen=True, eq=False)
class Saved:
    """What a model folder says of its training."""

    name: str
    settings: dict[str, Any]
    training: dict[str, Any]
    class_set: ClassSet
    validation: dict[str, Any]
    predictions: Predictions | None

    @property
    def cut_short(self) -> list[str]:
        return self.training.get("cut_short", [])


@dataclass(frozen=True, eq=False)
class Scored:
    """A model, with each metric's value and its values on the resamples. NaN stands for unknown."""

    saved: Saved
    values: dict[str, float]
    resamples: dict[str, Floats]

    def estimate(self, metric: str) -> Estimate:
        return Estimate.of(self.values[metric], self.resamples[metric])


@dataclass(frozen=True, eq=False)
class Group:
    """The runs of one setting, which differ only in their seeds."""

    runs: list[Scored]

    @property
    def name(self) -> str:
        return ", ".join(run.saved.name for run in self.runs)

    @property
    def settings(self) -> dict[str, Any]:
        return self.runs[0].saved.settings

    @property
    def is_cut_short(self) -> bool:
        return any(run.saved.cut_short for run in self.runs)

    def mean(self, metric: str) -> tuple[float, Floats]:
        value = float(np.mean([run.values[metric] for run in self.runs]))
        return value, np.mean([run.resamples[metric] for run in self.runs], axis=0)


@dataclass(frozen=True)
class Comparison:
    """The groups, best first. `records` counts those that all are scored on, or is 0 if unpaired."""

    groups: list[Group]
    metrics: list[str]
    records: int

    def noise(self, metric: str) -> SeedNoise:
        # A run that was cut short differs from its group by more than its seed.
        whole = [[run for run in group.runs if not run.saved.cut_short] for group in self.groups]
        by_seed = [{run.saved.training.get("seed"): run.values[metric] for run in runs} for runs in whole]
        return SeedNoise.pooled([list(values.values()) for values in by_seed])

    def score(self, group: Group, metric: str) -> Estimate:
        return self.noise(metric).estimate(*group.mean(metric), len(group.runs))

    def gap(self, group: Group) -> Estimate:
        """How far the main metric is from the best group's, on the same resamples."""
        metric, best = self.metrics[0], self.groups[0]
        (value, resamples), (best_value, best_resamples) = group.mean(metric), best.mean(metric)
        differences = resamples - best_resamples if self.records else resamples * np.nan
        return self.noise(metric).estimate(value - best_value, differences, len(group.runs), len(best.runs))

    def differing_settings(self) -> list[str]:
        """A setting that only some methods have differs only if its values do."""
        names = dict.fromkeys(name for group in self.groups for name in group.settings)
        values = {
            name: {repr(each.settings[name]) for each in self.groups if name in each.settings}
            for name in names
        }
        return [name for name in names if len(values[name]) > 1]


def compare(folders: Sequence[Path]) -> Comparison:
    distinct = list({folder.resolve(): folder for folder in folders}.values())
    models = list(map(read_saved, finished(distinct) or distinct))
    classes = models[0].class_set
    for model in models:
        if (model.class_set.classes, model.class_set.headline) != (classes.classes, classes.headline):
            raise InputError(
                f"{model.name}: has the classes {model.class_set.name}, and {models[0].name} has "
                f"{classes.name}, so their scores cannot be compared."
            )
    metrics, paired = list[str](dict.fromkeys([classes.headline, "auroc"])), paired_predictions(models)
    by_setting: dict[str, list[Scored]] = {}
    for model in models:
        run = scored(model, paired.get(model, model.predictions), metrics)
        by_setting.setdefault(repr(sorted(model.settings.items())), []).append(run)
    groups = sorted(
        map(Group, by_setting.values()),
        key=lambda each: -np.nan_to_num(each.mean(metrics[0])[0], nan=-np.inf),
    )
    return Comparison(groups, metrics, len(next(iter(paired.values())).names) if paired else 0)


def finished(folders: Sequence[Path]) -> list[Path]:
    """Without the runs that are still training or were stopped, which a pattern such as runs/* also names."""
    unfinished = [
        each for each in folders if (each / history.TABLE).exists() and not (each / DESCRIPTION).exists()
    ]
    for folder in unfinished:
        log.warning("%s: its training has not finished, so it is left out.", folder)
    return [folder for folder in folders if folder not in unfinished]


def read_saved(folder: Path) -> Saved:
    saved = read_description(folder)
    with damage_in(folder / DESCRIPTION):
        classes, training = ClassSet.from_json(saved["class_set"]), saved["training"]
        table = read_tables(folder, saved).get("validation")
        predictions = Predictions.from_csv(table, classes.classes) if table else None
        return Saved(str(folder), settings_of(saved), training, classes, saved["validation"], predictions)


def settings_of(saved: dict[str, Any]) -> dict[str, Any]:
    """All that was chosen for a run, except its seed. The options say what the preset came to."""
    training = saved["training"]
    settings = {"method": saved["method"], **saved["options"]}
    settings |= {name: training.get(name) for name in ("time_limit", "split_seed")}
    settings["from"] = training.get("started_from", {}).get("model")
    if "code" in saved:
        settings["code"] = saved["code"].get("digest")
    if "members" in saved:
        settings["members"] = " + ".join(member["model"] for member in training["members"])
    else:
        settings["data"] = training.get("data", f"{training['records']} records")
    return settings


def paired_predictions(models: Sequence[Saved]) -> dict[Saved, Predictions]:
    """The predictions for the records that all models were validated on, if those are most of them."""
    tables = {model: model.predictions for model in models if model.predictions}
    for model in models:
        if model not in tables:
            log.warning("%s: has no validation predictions, so its score gets no interval.", model.name)
    if not tables:
        return {}
    common = on_common_records(list(tables.values()))
    fewest = min(len(table.names) for table in tables.values())
    is_alike = all(np.array_equal(table.truth, common[0].truth) for table in common)
    if is_alike and len(common[0].names) >= LEAST_COMMON_SHARE * fewest:
        return dict(zip(tables, common, strict=True))
    log.warning(
        "these models were validated on different records or labels, so their scores are not paired. "
        "Train on the same records with the same --split-seed."
    )
    return {}


def scored(model: Saved, predictions: Predictions | None, metrics: Sequence[str]) -> Scored:
    if predictions is None:
        values = {metric: float(np.array(model.validation.get(metric), float)) for metric in metrics}
        return Scored(model, values, dict.fromkeys(metrics, np.full(RESAMPLES, np.nan)))
    tally = predictions.tally(model.class_set)
    return Scored(
        model, {metric: tally.overall(metric).item() for metric in metrics}, resampled(tally, metrics)
    )
