"""A comparison of models: for the terminal, as JSON, and as a page with their learning curves."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from team_code.reports.pages import render_page
from team_code.reports.ranking import span, verdict
from team_code.reports.scores import figure
from team_code.reports.tables import Rows, as_text, printable
from team_code.scoring.bootstrap import Estimate
from team_code.scoring.metrics import METRICS
from team_code.workflows.compare import Comparison, Group

CURVES = {
    "validation_challenge_metric": "Validation Challenge metric",
    "validation_auroc": "Validation AUROC",
    "validation_loss": "Validation loss",
    "training_loss": "Training loss",
}
WIDTH, HEIGHT = 400, 220  # of a chart's plotting area


def with_span(estimate: Estimate, form: str = ".3f") -> str:
    return f"{figure(estimate.value, form)} ({span(estimate, form)})"


def gap_verdict(comparison: Comparison, group: Group) -> str:
    if group.is_cut_short or comparison.groups[0].is_cut_short:
        return "not tested: cut short"
    return verdict(comparison.gap(group))


def score_rows(comparison: Comparison) -> Rows:
    """A row for each setting and, where it has several seeds, one for each of those."""
    metrics = comparison.metrics
    rows = [
        [
            "#",
            "Model",
            "Seed",
            *(METRICS.get(metric, "F1 of N, A and O") for metric in metrics),
            "From the best",
            "",
        ]
    ]
    for place, group in enumerate(comparison.groups, 1):
        scores = [with_span(comparison.score(group, metric)) for metric in metrics]
        gap = (
            [with_span(comparison.gap(group), "+.3f"), gap_verdict(comparison, group)]
            if place > 1
            else ["", ""]
        )
        runs = [
            [
                "",
                run.saved.name + " (cut short)" * bool(run.saved.cut_short),
                str(run.saved.training.get("seed", "")),
            ]
            for run in group.runs
        ]
        if len(runs) == 1:
            rows.append([str(place), *runs[0][1:], *scores, *gap])
            continue
        rows.append([str(place), f"mean of {len(runs)} runs", "", *scores, *gap])
        for (_, name, seed), run in zip(runs, group.runs, strict=True):
            rows.append(["", f"  {name}", seed, *(figure(run.values[metric]) for metric in metrics), "", ""])
    return rows


def setting_rows(comparison: Comparison) -> Rows:
    """A row for each setting that differs, and a column for each group."""
    groups = comparison.groups
    rows = [
        [name, *(shown(group.settings.get(name, "")) for group in groups)]
        for name in comparison.differing_settings()
    ]
    return [["Setting", *(f"#{place}" for place in range(1, len(groups) + 1))], *rows] if rows else []


def shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def notes(comparison: Comparison) -> list[str]:
    runs = [run.saved for group in comparison.groups for run in group.runs]
    said = [
        f"The time limit cut {run.name} short: {'; '.join(run.cut_short)}." for run in runs if run.cut_short
    ]
    if said:
        said.append(
            "Such a run's score depends on how busy the machine was. Give it more time, or fewer epochs."
        )
    is_paired = comparison.records and all(run.predictions for run in runs)
    records = f"the same {comparison.records:,}" if is_paired else "each model's own"
    noise = comparison.noise(comparison.metrics[0])
    said.append(f"Scores are on {records} validation records, which also tuned each model.")
    if noise.freedom:
        sd = math.sqrt(noise.variance)
        return [*said, f"The 95% intervals allow for the choice of records, and for seeds (SD {sd:.3f})."]
    return [
        *said,
        "The 95% intervals allow for the choice of records alone. Train more seeds to allow for those.",
    ]


def comparison_text(comparison: Comparison) -> str:
    settings = setting_rows(comparison)
    tables = [as_text(settings, len(settings[0]))] if settings else []
    said = "".join(f"{printable(note)}\n" for note in notes(comparison))
    return "\n".join([as_text(score_rows(comparison), text_columns=2), *tables, said])


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    def numbers(estimate: Estimate) -> dict[str, float | None]:
        return {name: None if math.isnan(value) else value for name, value in asdict(estimate).items()}

    differing, metrics = comparison.differing_settings(), comparison.metrics
    groups = [
        {
            "settings": {name: group.settings[name] for name in differing if name in group.settings},
            "scores": {metric: numbers(comparison.score(group, metric)) for metric in metrics},
            "from_best": numbers(comparison.gap(group)) | {"verdict": gap_verdict(comparison, group)}
            if at
            else None,
            "runs": [
                {
                    "model": run.saved.name,
                    "seed": run.saved.training.get("seed"),
                    "scores": {metric: numbers(run.estimate(metric)) for metric in metrics},
                    "cut_short": run.saved.cut_short,
                }
                for run in group.runs
            ],
        }
        for at, group in enumerate(comparison.groups)
    ]
    return {"headline": metrics[0], "paired_records": comparison.records, "groups": groups}


class Chart(NamedTuple):
    """Each line is a group's position and its points. A tick is a coordinate and its label."""

    title: str
    lines: list[tuple[int, list[list[float]]]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def chart(comparison: Comparison, column: str) -> Chart | None:
    """One line for each network of each run."""
    curves = [
        (at, np.array(points))
        for at, group in enumerate(comparison.groups)
        for run in group.runs
        for rows in run.saved.training.get("history", {}).values()
        if (points := [(epoch, row[column]) for epoch, row in enumerate(rows, 1) if column in row])
    ]
    if not curves:
        return None
    everything = np.concatenate([points for _, points in curves])
    epochs, values = (
        ticks(0, max(everything[:, 0].max(), 4)),
        ticks(everything[:, 1].min(), everything[:, 1].max()),
    )

    def across(epoch: Any) -> Any:
        return np.interp(epoch, epochs[[0, -1]], [0, WIDTH]).round(1)

    def down(value: Any) -> Any:
        return np.interp(value, values[[0, -1]], [HEIGHT, 0]).round(1)

    lines = [
        (at, np.column_stack([across(points[:, 0]), down(points[:, 1])]).tolist()) for at, points in curves
    ]
    x_ticks, y_ticks = (
        [(across(each), f"{each:g}") for each in epochs],
        [(down(each), f"{each:g}") for each in values],
    )
    return Chart(CURVES[column], lines, x_ticks, y_ticks)


def ticks(low: float, high: float) -> np.ndarray:
    """At most about six round numbers that enclose a range."""
    least = max(high - low, 1e-3) / 5
    power = 10 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    first = math.floor(low / step)
    return np.arange(first, max(math.ceil(high / step), first + 1) + 1) * step


def comparison_page(comparison: Comparison) -> str:
    return render_page(
        "comparison.html",
        groups=comparison.groups,
        scores=score_rows(comparison),
        settings=setting_rows(comparison),
        notes=notes(comparison),
        drawn=list(filter(None, (chart(comparison, column) for column in CURVES))),
        width=WIDTH,
        height=HEIGHT,
    )
