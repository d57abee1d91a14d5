"""Turning the rows of a page into named leads in millivolts, each with a confidence."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import binary_opening

from team_code._compat.stepwise.arrangement import Arrangement
from team_code._compat.stepwise.checks import AGREES, LIMB_LAWS, InkAudit, mismatch, trust
from team_code.paper.digitizer.cutting import EDGE, LONGEST_BRIDGE
from team_code.paper.digitizer.marks import PX_PER_MM, Marks
from team_code.paper.digitizer.overlay import Piece
from team_code.paper.digitizer.sheet import RATE
from team_code.paper.digitizer.tracing import SEEN, Row
from team_code.paper.digitizer.transcript import SAMPLES
from team_code.paper.layouts import Layout
from team_code.records.record import LEADS


class Transcript:
    """The 12 leads of the block, which are then checked and joined by the rhythm strips."""

    def __init__(self, marks: Marks, rows: list[Row], place: Arrangement, speed: float, gain: float) -> None:
        self.rows, self.place, self.audit = rows, place, InkAudit(marks, rows)
        self.x = place.origin + np.arange(SAMPLES) / RATE * speed * PX_PER_MM
        self.px_per_mv = gain * PX_PER_MM
        self.signals: dict[str, NDArray] = {}
        self.confidence: dict[str, float] = {}
        self.pieces: list[tuple[str, Piece]] = []
        self.strips: list[str] = []
        self.warnings: list[str] = []
        self.block = Layout(place.naming.columns).rows
        for row, leads in enumerate(self.block):
            for column, lead in enumerate(leads):
                piece, self.signals[lead], self.confidence[lead] = self.cut(row, column, 1)
                self.pieces.append((lead, piece))

    def cut(self, row: int, column: int, columns: int) -> tuple[Piece, NDArray, float]:
        """Some columns of a row: their points, their millivolts over the whole 10 s, and a confidence."""
        left = self.place.origin + column * self.place.column_width
        right = left + columns * self.place.column_width
        # A sample belongs to the stretch that starts on it, however the edges were rounded.
        inside = (self.x >= left - 0.01) & (self.x < right - 0.01)
        left, right = max(left, self.place.start), min(right, self.place.end)
        y = np.full(SAMPLES, np.nan)
        y[inside] = sample(self.rows[row], left, right, self.x[inside])
        level = np.nanmedian(y) if np.isfinite(y).any() else 0
        piece = Piece(row, column, self.x[inside] - 0.5, y[inside])
        confidence = self.audit.confidence(row, left, right) if np.isfinite(y).any() else 0.0
        return piece, (level - y) / self.px_per_mv, confidence

    def check_limb_leads(self) -> int:
        """Lower the confidence of leads that break a law of the limb leads. Returns how many laws hold."""
        holding, broken = 0, 0
        for law, signs in LIMB_LAWS.items():
            error = mismatch([sign * self.signals[lead] for lead, sign in signs.items()], RATE)
            if error is None:
                continue
            for lead in signs:
                self.confidence[lead] *= trust(error)
            if error <= AGREES:
                holding += 1
            else:
                broken += 1
                self.warnings.append(f"{law} is off by {error:.0%}: one of these leads may be misread.")
        if broken == len(LIMB_LAWS):  # The fault is then likely the whole page's.
            for lead in LEADS[6:]:
                self.confidence[lead] *= 0.45
        return holding

    def add_strips(self, given: tuple[str, ...] | None) -> None:
        """Name each rhythm strip, by its printed name and by the lead that it repeats, and keep it."""
        block = dict(self.signals)
        for number, printed in enumerate(self.place.naming.strips):
            piece, signal, confidence = self.cut(len(self.block) + number, 0, self.place.naming.columns)
            errors = {lead: mismatch([signal, -block[lead]], RATE) for lead in LEADS}
            known = {lead: error for lead, error in errors.items() if error is not None}
            lead = given[number] if given else identify(printed, known)
            if lead is None or lead in self.strips:
                self.warnings.append(f"Rhythm strip {number + 1} is left out: its lead could not be told.")
                continue
            error = known.get(lead, 0)
            if error > AGREES:
                self.warnings.append(f"Lead {lead} differs from its rhythm strip by {error:.0%}.")
            self.signals[lead], self.confidence[lead] = signal, confidence * trust(error)
            self.pieces.append((lead, piece))
            self.strips.append(lead)

    def check_edges(self, shown: NDArray) -> None:
        """Flag the leads whose waves run off the top or the bottom of the picture."""
        for lead, piece in dict(self.pieces).items():  # A strip comes later, and stands for its lead.
            inner = np.isfinite(piece.y)
            inner &= (piece.x > self.place.start + PX_PER_MM) & (piece.x < self.place.end - PX_PER_MM)
            rows = (piece.y[inner] + np.array([[-0.75], [0.75]]) * PX_PER_MM).clip(0, len(shown) - 1)
            if not shown[rows.astype(int), piece.x[inner].astype(int)].all():
                self.confidence[lead] *= 0.45
                self.warnings.append(f"Lead {lead} touches the edge of the picture, which may cut its waves.")


def identify(printed: str | None, errors: dict[str, float]) -> str | None:
    """Neighbouring leads look alike, so a printed name wins unless another lead fits clearly better."""
    closest = min(errors, key=errors.__getitem__, default=None)
    if closest is None or errors[closest] > AGREES:
        return printed if printed in LEADS else None
    return printed if errors.get(printed or "", np.inf) < errors[closest] + 0.1 else closest


def sample(row: Row, left: float, right: float, x: NDArray) -> NDArray:
    """The row's y at each x, from its pixels between `left` and `right`. Pixel n spans n to n + 1."""
    columns = np.arange(max(round(left) + EDGE, 0), min(round(right) - EDGE, len(row.y)))
    seen = row.seen[columns] > SEEN
    if seen.sum() < 5 * PX_PER_MM:
        return np.full(len(x), np.nan)
    bridged = np.interp(columns, columns[seen], row.y[columns[seen]])
    y = CubicSpline(columns + 0.5, bridged)(x.clip(columns[0] + 0.5, columns[-1] + 0.5))
    broken = binary_opening(~seen, np.ones(LONGEST_BRIDGE, bool))
    beyond = (x < left - PX_PER_MM) | (x > right + PX_PER_MM)
    return np.where(beyond | (np.interp(x, columns + 0.5, broken) > 0.5), np.nan, y)
