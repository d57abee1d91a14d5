"""Rank several output folders on the same records, with bootstrap confidence intervals."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from team_code.records.labels.classes import ClassSet
from team_code.records.labels.columns import Table
from team_code.scoring.bootstrap import RESAMPLES, Estimate, resampled
from team_code.scoring.metrics import Scores, Tally, metrics_of, scores_of
from team_code.scoring.ranking import Floats
from team_code.workflows.evaluate import DEFAULT_CLASSES, Answers, load_rivals

UNKNOWN = "unknown"
AGE_BANDS = {"under 18": 18, "18 to 39": 40, "40 to 59": 60, "60 to 79": 80, "80 and over": math.inf}
GROUP_RESAMPLES = 300
# With fewer records a bootstrap interval is too narrow, and with one it has no width at all.
FEWEST_FOR_INTERVAL = 20
# Only this many of the largest sources get a row. The rest are grouped as "all others".
MOST_SOURCES = 12
COSTLIEST = 10


@dataclass(frozen=True, eq=False)
class Standing:
    """One entry's results. `resamples` holds its main metric on the resamples that all entries share."""

    name: str
    answers: Answers
    scores: Scores
    estimates: dict[str, Estimate]
    resamples: Floats

    def lead_over(self, rival: "Standing") -> Estimate:
        """The paired difference in the main metric. Pairing removes the variation that both entries share."""
        return Estimate.of(self.scores.headline - rival.scores.headline, self.resamples - rival.resamples)


@dataclass(frozen=True)
class Group:
    """The main metric on one subgroup of the records, for each entry in ranking order."""

    name: str
    records: int
    estimates: list[Estimate]


@dataclass(frozen=True)
class Loss:
    """What a record's errors cost: the loss in the Challenge metric, or else the number of wrong labels."""

    record: str
    cost: float
    found: list[str]
    missed: list[str]
    extra: list[str]


@dataclass(frozen=True, eq=False)
class Board:
    source: str
    class_set: ClassSet
    records: int
    standings: list[Standing]
    groups: dict[str, list[Group]]

    @property
    def metrics(self) -> dict[str, str]:
        """Titles of the metrics that apply, the headline first."""
        titles, headline = metrics_of(self.class_set), self.class_set.headline
        return {headline: titles[headline]} | {
            key: titles[key] for key in titles if key != "challenge_metric"
        }

    def rank_of(self, standing: Standing) -> int:
        """Equal scores share a rank."""
        return 1 + sum(_merit(rival) > _merit(standing) for rival in self.standings)


def rank_entries(
    labels_folder: str | Path,
    outputs_folders: Sequence[str | Path],
    *,
    weights: str | Path | None = None,
    classes: str = DEFAULT_CLASSES,
    labels: str | Table | None = None,
    seed: int = 0,
) -> Board:
    """Score several folders of output files, and rank them by the class set's main metric.

    Args:
        labels_folder: The labelled records. Their signals are not read.
        outputs_folders: A folder of output files for each entry.
        weights: A reward matrix to use in place of the built-in one. It brings its own classes.
        classes: The class set that the outputs are for; see docs/scoring.md.
        labels: A label table, which replaces the records' own labels.
        seed: Chooses the bootstrap resamples.

    Returns:
        The entries, best first, with 95% intervals and with scores by source, sex and age. The limits
        of an interval are NaN for fewer than `FEWEST_FOR_INTERVAL` records.

    Raises:
        InputError: In the same cases as `evaluate`.
    """
    rivals = load_rivals(labels_folder, outputs_folders, weights=weights, classes=classes, labels=labels)
    names = entry_names(outputs_folders)
    standings = [_standing(name, answers, seed) for name, answers in zip(names, rivals, strict=True)]
    standings.sort(key=_merit, reverse=True)
    groups = {
        title: [_group(name, members == name, standings, seed) for name in order if name in members]
        for title, (members, order) in _groupings(rivals[0]).items()
    }
    source = entry_names([labels_folder])[0]
    return Board(source, rivals[0].class_set, len(rivals[0].entries), standings, groups)


def entry_names(folders: Sequence[str | Path]) -> list[str]:
    """The shortest end of each path that tells it from the others."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    names = []
    for at, parts in enumerate(paths):
        depth = 1
        while any(other != parts and other[-depth:] == parts[-depth:] for other in paths):
            depth += 1
        repeat = paths[:at].count(parts)
        names.append(Path(*parts[-depth:]).as_posix() + (f" ({repeat + 1})" if repeat else ""))
    return names


def costliest(answers: Answers) -> list[Loss]:
    """The worst records first; among equal costs, the most confidently wrong."""
    truth, labels = answers.truth, answers.labels
    costs = (truth != labels).sum(axis=1).astype(float)
    if answers.class_set.headline == "challenge_metric":
        observed, perfect, inactive = answers.tally().credits
        room = (perfect - inactive).sum()
        costs = (perfect - observed) / room if room else np.zeros(len(truth))
    error = ((np.clip(answers.probabilities, 0, 1) - truth) ** 2 * answers.known).sum(axis=1)
    classes = np.array(answers.class_set.classes)
    return [
        Loss(
            answers.entries[at].key,
            float(costs[at]),
            found=classes[truth[at] & labels[at]].tolist(),
            missed=classes[truth[at] & ~labels[at]].tolist(),
            extra=classes[~truth[at] & labels[at]].tolist(),
        )
        for at in np.lexsort((-error, -costs.round(12)))[:COSTLIEST]
        if costs[at] > 0
    ]


def _merit(standing: Standing) -> float:
    return -math.inf if math.isnan(standing.scores.headline) else standing.scores.headline


def _resampled(tally: Tally, metrics: Iterable[str], seed: int, resamples: int) -> dict[str, Floats]:
    if len(tally.truth) < FEWEST_FOR_INTERVAL:
        return dict.fromkeys(metrics, np.full(resamples, np.nan))
    return resampled(tally, metrics, seed, resamples)


def _standing(name: str, answers: Answers, seed: int) -> Standing:
    scores = scores_of(answers.tally())
    resamples = _resampled(answers.tally(), metrics_of(answers.class_set), seed, RESAMPLES)
    estimates = {metric: Estimate.of(scores.value(metric), values) for metric, values in resamples.items()}
    return Standing(name, answers, scores, estimates, resamples[answers.class_set.headline])


def _group(name: str, rows: np.ndarray, standings: list[Standing], seed: int) -> Group:
    estimates = []
    for standing in standings:
        tally, metric = standing.answers.tally(rows), standing.answers.class_set.headline
        resamples = _resampled(tally, [metric], seed, GROUP_RESAMPLES)[metric]
        estimates.append(Estimate.of(tally.overall(metric).item(), resamples))
    return Group(name, int(rows.sum()), estimates)


def _groupings(answers: Answers) -> dict[str, tuple[np.ndarray, list[str]]]:
    """For source, sex and age: each record's group, and the order in which groups are shown."""
    facts = [entry.read_facts() for entry in answers.entries]
    sources = np.array([entry.source or UNKNOWN for entry in answers.entries])
    names, sizes = np.unique(sources, return_counts=True)
    largest = names[np.argsort(-sizes, kind="stable")[:MOST_SOURCES]].tolist()
    return {
        "source": (np.where(np.isin(sources, largest), sources, "all others"), [*largest, "all others"]),
        "sex": (np.array([fact.sex or UNKNOWN for fact in facts]), ["female", "male", UNKNOWN]),
        "age": (np.array([_age_band(fact.age) for fact in facts]), [*AGE_BANDS, UNKNOWN]),
    }


def _age_band(age: float | None) -> str:
    return next((band for band, end in AGE_BANDS.items() if age is not None and age < end), UNKNOWN)
