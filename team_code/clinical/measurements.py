"""The table of measurements that a reading reports."""

import math
from dataclasses import dataclass, field, fields

import numpy as np

from team_code.features.measurements import FEATURES
from team_code.records.record import Signal

ROWS = (
    ("beats", "Beats", "{}"),
    ("heart_rate", "Heart rate", "{:.0f} bpm"),
    ("rr_irregularity", "RR irregularity", "{:.1%}"),
    ("pr_ms", "PR interval", "{:.0f} ms"),
    ("qrs_ms", "QRS duration", "{:.0f} ms"),
    ("qt_ms", "QT interval", "{:.0f} ms"),
    ("qtc_ms", "QTc (Bazett)", "{:.0f} ms"),
    ("qtc_fridericia_ms", "QTc (Fridericia)", "{:.0f} ms"),
    ("axis_degrees", "QRS axis", "{:z.0f}°"),
    ("limb_voltage_mv", "Largest limb QRS", "{:.2f} mV"),
    ("chest_voltage_mv", "Largest chest QRS", "{:.2f} mV"),
    ("sokolow_lyon_mv", "Sokolow-Lyon index", "{:.2f} mV"),
    ("premature_narrow", "Premature beats, narrow", "{}"),
    ("premature_wide", "Premature beats, wide", "{}"),
)


@dataclass(frozen=True)
class Measurements:
    """The rate, intervals, axis and voltages of one ECG. docs/measurements.md defines each field.

    A field's unit ends its name, and `heart_rate` is in beats per minute. A field is None if it could not
    be measured.
    """

    beats: int = 0
    heart_rate: float | None = None
    rr_irregularity: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    qtc_ms: float | None = None
    axis_degrees: float | None = None
    limb_voltage_mv: float | None = None
    chest_voltage_mv: float | None = None
    sokolow_lyon_mv: float | None = None
    premature_narrow: int | None = None
    premature_wide: int | None = None
    features: tuple[float, ...] = field(default=(math.nan,) * len(FEATURES), repr=False, compare=False)
    qtc_fridericia_ms: float | None = field(default=None, kw_only=True)

    def vector(self) -> Signal:
        """The values of `FEATURES`, with NaN where unknown."""
        return np.array(self.features, np.float32)

    def to_json(self) -> dict[str, float | None]:
        """The readable fields, ready for json.dumps."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return {name: None if value is None else round(value, 3) for name, value in values.items()}

    def rows(self) -> list[tuple[str, str]]:
        """A label and a value with its unit, for each readable field."""
        return [
            (label, "not measurable" if (value := getattr(self, name)) is None else form.format(value))
            for name, label, form in ROWS
        ]
