"""The leaderboard page: the values and curves that its template draws."""

from dataclasses import dataclass

import numpy as np

from team_code.reports.pages import render_page
from team_code.reports.ranking import leads, span, verdict
from team_code.scoring.bootstrap import RESAMPLES
from team_code.scoring.curves import Curve, calibration_curve, precision_recall_curve, roc_curve
from team_code.scoring.ranking import Floats
from team_code.workflows.evaluate import Answers
from team_code.workflows.report import FEWEST_FOR_INTERVAL, GROUP_RESAMPLES, Board, costliest

CURVES = {"roc": roc_curve, "precision": precision_recall_curve, "calibration": calibration_curve}
# Charts are drawn on a grid of this many steps a side, which also bounds the points of a curve.
GRID = 200


@dataclass(frozen=True)
class Heat:
    """A confusion matrix: the figure in each cell, and its shade from 0 to 1."""

    values: Floats
    shades: Floats


def board_page(board: Board) -> str:
    truth = board.standings[0].answers.truth
    support = truth.sum(axis=0)
    columns = np.argsort(-support, kind="stable").tolist()
    occurring = [column for column in columns if support[column]]
    answered = np.any([standing.answers.labels.any(axis=0) for standing in board.standings], axis=0)
    return render_page(
        "board.html",
        board=board,
        is_challenge=board.class_set.headline == "challenge_metric",
        leads=leads(board),
        axis=_axis(board),
        support=support.tolist(),
        occurring=occurring,
        in_play=[column for column in columns if support[column] or answered[column]],
        pooled_curves=_curves(board, np.s_[:]),
        class_curves={column: _curves(board, column) for column in occurring},
        heats=[confusion(standing.answers) for standing in board.standings],
        losses=[costliest(standing.answers) for standing in board.standings],
        resamples=RESAMPLES,
        group_resamples=GROUP_RESAMPLES,
        fewest=FEWEST_FOR_INTERVAL,
        grid=GRID,
        span=span,
        verdict=verdict,
    )


def confusion(answers: Answers) -> Heat:
    """The Challenge reward for each pair of true and predicted class. The cells sum to the raw score.

    For a class set with no reward matrix, the cells count records.
    """
    truth, labels = answers.truth.astype(float), answers.labels.astype(float)
    pairs = truth.T @ labels
    shades = pairs / np.maximum(truth.sum(axis=0), 1)[:, None]
    if answers.class_set.headline != "challenge_metric":
        return Heat(pairs, shades)
    shares = 1 / np.maximum((answers.truth | answers.labels).sum(axis=1, keepdims=True), 1)
    credit = (truth * shares).T @ labels * answers.rewards
    return Heat(credit, np.clip(credit / np.maximum(np.abs(credit).sum(axis=1, keepdims=True), 1e-9), 0, 1))


def _axis(board: Board) -> list[float]:
    """Ticks at tenths or fifths that span every entry's interval."""
    estimates = [standing.estimates[board.class_set.headline] for standing in board.standings]
    ends = np.array([[estimate.low, estimate.value, estimate.high] for estimate in estimates])
    low, high = (np.nanmin(ends), np.nanmax(ends)) if np.isfinite(ends).any() else (0, 1)
    step = next(
        (step for step in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5) if high - low <= 4 * step), np.ceil(high - low)
    )
    first = int(np.floor(low / step))
    return [tick * step for tick in range(first, max(int(np.ceil(high / step)), first + 1) + 1)]


def _curves(board: Board, columns: int | slice) -> dict[str, list[list[list[float]]]]:
    """Each kind of curve, for each entry, as points on the chart's grid."""
    rivals = [standing.answers for standing in board.standings]
    known = rivals[0].known[:, columns]
    return {
        kind: [
            _points(curve(rival.truth[:, columns][known], rival.probabilities[:, columns][known]))
            for rival in rivals
        ]
        for kind, curve in CURVES.items()
    }


def _points(curve: Curve) -> list[list[float]]:
    x, y = curve
    points = np.column_stack([x, 1 - y]) * GRID
    moved = np.diff(np.rint(points), axis=0, prepend=[[-1, -1]]).any(axis=1)
    return points[moved].round(1).tolist()
