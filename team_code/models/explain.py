"""Occlusion analysis: which leads and times a diagnosis depends on, for any method.

Ten seconds of ECG are divided into cells, each of one lead and one of eight intervals ("moments"). A greedy
search hides the whole leads and whole moments that lower the class's log odds most. It then restores each
cell that matters little. The cells that stay hidden are the explanation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.learning.calibration import log_odds
from team_code.methods.inputs import window_starts
from team_code.models.model import Model, anonymous
from team_code.records.record import Record

SECONDS = 10
MOMENTS = 8
BATCH = 32  # excerpts
BLOCKS = 3  # leads or moments hidden at most
RESTORED_SHARE = 0.15  # Restoring cells may undo this share of the fall in log odds.
# A hidden cell keeps this share of its amplitude. A method would take a flat lead for a loose electrode,
# and might derive it from the other leads.
REMNANT = 0.03
Cells = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Explanation:
    """The parts of an ECG that one class's probability depends on.

    Attributes:
        code: The class.
        start: Where the excerpt starts in the record, in seconds.
        excerpt: The 10 s in which the class is likeliest.
        strength: Each cell's importance from 0 to 1, shaped (leads, MOMENTS). Marked cells are above 0.
        before: The class's probability in the excerpt.
        after: Its probability with the marked cells hidden.
    """

    code: str
    start: float
    excerpt: Record
    strength: NDArray[np.float64]
    before: float
    after: float

    def leads(self) -> list[str]:
        totals = self.strength.sum(axis=1)
        return [self.excerpt.leads[row] for row in np.argsort(-totals) if totals[row] > 0]

    def strongest_moment(self) -> tuple[float, float]:
        length = self.excerpt.seconds / MOMENTS
        begins = self.start + length * int(self.strength.sum(axis=0).argmax())
        return begins, begins + length


def hide(record: Record, cells: Cells) -> Record:
    """The record with these cells flattened to their lead's median. What is missing stays missing."""
    signal = record.signal
    hidden = cells[:, np.arange(signal.shape[1]) * MOMENTS // signal.shape[1]] & np.isfinite(signal)
    levels = np.array(
        [np.median(lead[known]) if (known := np.isfinite(lead)).any() else 0 for lead in signal]
    )
    return replace(
        record,
        signal=np.where(hidden, REMNANT * signal + (1 - REMNANT) * levels[:, None], signal).astype(
            np.float32
        ),
    )


def probabilities_or_zero(model: Model, records: Sequence[Record]) -> NDArray[np.float64]:
    """The model's probabilities, and zeros for an excerpt that has too little left to classify."""
    results = np.zeros((len(records), len(model.classes)))
    for start in range(0, len(records), BATCH):
        batch = model.method.prepare_batch([anonymous(record) for record in records[start : start + BATCH]])
        usable = {start + row: each for row, each in enumerate(batch) if not isinstance(each, InputError)}
        if usable:
            results[list(usable)] = model.probabilities_of(list(usable.values()))
    return results


def strengths(model: Model, excerpt: Record, column: int) -> NDArray[np.float64]:
    def odds_without(trials: Sequence[Cells]) -> NDArray[np.float64]:
        chances = probabilities_or_zero(model, [hide(excerpt, cells) for cells in trials])
        return log_odds(chances[:, column]).astype(np.float64)

    moments = np.array_split(np.isfinite(excerpt.signal), MOMENTS, axis=1)
    printed = np.column_stack([part.any(axis=1) for part in moments])
    rows, columns = np.indices(printed.shape)
    blocks = [printed & (columns == moment) for moment in range(MOMENTS)]
    blocks += [printed & (rows == row) for row in range(len(printed)) if len(printed) > BLOCKS]
    marked = np.zeros_like(printed)
    whole = lowest = odds_without([marked])[0]
    for _ in range(BLOCKS):
        odds = odds_without([marked | block for block in blocks])
        if odds.min() < lowest - 1e-3:
            marked, lowest = marked | blocks[odds.argmin()], odds.min()

    strength = np.zeros(printed.shape)
    cells = [(rows == row) & (columns == moment) for row, moment in np.argwhere(marked)]
    rebounds = odds_without([marked & ~cell for cell in cells]) - lowest
    for index in np.argsort(rebounds):
        if odds_without([marked & ~cells[index]])[0] < lowest + RESTORED_SHARE * (whole - lowest):
            marked &= ~cells[index]
        else:
            strength[cells[index]] = max(rebounds[index], 1e-3)
    return strength / max(strength.max(), 1e-3)


def explain(model: Model, record: Record, codes: Sequence[str]) -> list[Explanation]:
    samples = round(SECONDS * record.rate)
    starts = window_starts(record.signal.shape[1], samples, samples // 5)
    excerpts = [replace(record, signal=record.signal[:, start : start + samples]) for start in starts]
    chances = probabilities_or_zero(model, excerpts)
    explanations = []
    for code in codes:
        column = model.classes.index(code)
        best = int(chances[:, column].argmax())
        strength = strengths(model, excerpts[best], column)
        after = probabilities_or_zero(model, [hide(excerpts[best], strength > 0)])[0, column]
        start = starts[best] / record.rate
        explanations.append(Explanation(code, start, excerpts[best], strength, chances[best, column], after))
    return explanations
