"""Arithmetic on many windows at once.

Windows differ in their number of beats, so a value of each beat goes in a table shaped (windows, beats),
padded with NaN. No result here depends on that padding, or on the other windows of the batch.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from team_code.records.record import Signal

Flags = NDArray[np.bool_]
Table = NDArray[np.floating]
Columns = dict[str, NDArray]  # By name, a value for each window, NaN where it is unknown.

MOST_SAMPLES = 32_000  # Per lead in one batch. Larger batches take more memory and are no faster.


def stacks(signals: Sequence[Signal]) -> Iterator[tuple[list[int], Signal]]:
    """Group signals of equal length into arrays. Yields their indices in `signals`, and each array."""
    by_length = defaultdict(list)
    for place, signal in enumerate(signals):
        by_length[signal.shape[-1]].append(place)
    for length, places in by_length.items():
        size = max(MOST_SAMPLES // max(length, 1), 1)
        for start in range(0, len(places), size):
            chosen = places[start : start + size]
            yield chosen, np.array([signals[place] for place in chosen], np.float32)


def as_table(values: NDArray, present: Flags) -> Table:
    """Arrange a flat list of per-beat values as (windows, beats), with NaN where `present` is false."""
    table = np.full((*present.shape, *values.shape[1:]), np.nan, np.result_type(values, np.float32))
    table[present] = values
    return table


def padded(table: Table, before: int, after: int) -> Table:
    """The table with columns of NaN added on either side."""
    wide = np.full((len(table), before + table.shape[1] + after), np.nan, table.dtype)
    wide[:, before : before + table.shape[1]] = table
    return wide


def row_sums(table: Table) -> NDArray:
    """Row sums that skip NaN. cumsum is used because the rounding of sum() depends on the padding."""
    return np.where(np.isnan(table), 0, table).cumsum(axis=1)[:, -1]


def row_medians(table: Table) -> NDArray:
    """np.nanmedian along the last axis, but faster."""
    ordered = table.copy()
    ordered.sort()
    width = table.shape[-1]
    if not np.isnan(ordered[..., -1]).any():
        return (ordered[..., (width - 1) // 2] + ordered[..., width // 2]) / 2
    count = (table == table).sum(-1, np.int32)
    starts = np.arange(0, table.size, width).reshape(table.shape[:-1])
    return (ordered.take(starts + (np.maximum(count - 1, 0) >> 1)) + ordered.take(starts + (count >> 1))) / 2


def window_medians(waves: Signal, counts: NDArray[np.intp]) -> Signal:
    """Each window's median wave, where `waves` holds `counts[0]` of the first window, and so on."""
    ends, columns = counts.cumsum().tolist(), waves.reshape(len(waves), -1).T
    # Each window is a large sort by itself, so padding them all to one size would only add work.
    return np.array(
        [row_medians(columns[:, start:end]) for start, end in zip([0, *ends], ends, strict=False)]
    ).reshape(len(counts), *waves.shape[1:])


def known_only(columns: Columns, known: Flags) -> Columns:
    """The columns, with NaN for each window that is not `known`."""
    return dict(zip(columns, np.where(known, list(columns.values()), np.nan), strict=True))
