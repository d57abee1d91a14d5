"""Turning a sheet's traces into named leads in millivolts, each checked and with a confidence."""

import math

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.paper.digitizer.checks import AGREES, QUIET_MM, mismatch, trust, waves_of
from team_code.paper.digitizer.limb_laws import Triple, terms_of, triples_of
from team_code.paper.digitizer.scale import Scale
from team_code.paper.digitizer.sheet import RATE, Sheet
from team_code.paper.digitizer.timing import Stretch, align_rows, align_strip, place_columns_in_time
from team_code.paper.layouts import PAGE_SECONDS, Layout, recorded_lead
from team_code.records.record import CHEST, LEADS

SAMPLES = round(RATE * PAGE_SECONDS)
UNNAMED = "ECG"
NUMERALS = ("I", "II", "III")  # A wave that crosses one of these names adds or hides a stroke.
UNSURE = 0.45  # A factor that takes any lead below the confidence at which it is trusted.
# The leads that machines usually print, for each place among one, two or three strips.
USUAL_STRIPS: dict[int, list[tuple[str, ...]]] = {
    1: [("II",)],
    2: [("II", "V1"), ("II", "V1", "V5")],
    3: [("V1", "II"), ("II", "V1"), ("V5",)],
}


class Transcript:
    """`leads` has a stretch for each lead of one sheet, by its printed name."""

    def __init__(self, sheet: Sheet, scale: Scale) -> None:
        self.sheet, self.scale = sheet, scale
        self.warnings = [*sheet.warnings, *scale.warnings]
        px_per_sample = scale.speed * sheet.px_per_mm / RATE
        length = max(trace.right - trace.origin for trace in sheet.traces) / px_per_sample
        samples = max(math.ceil(length), SAMPLES)
        self.stretches = []
        for each in sheet.traces:
            in_mm = each.heights(px_per_sample, samples) / sheet.px_per_mm
            start = (each.left - each.origin) / px_per_sample
            self.stretches.append(Stretch(each, each.name, in_mm, each.confidence, start))
        strips = [each for each in self.stretches if each.trace.is_strip]
        block = [each for each in self.stretches if not each.trace.is_strip]
        block.sort(key=lambda each: each.trace.column)  # The layout's order, which the limb laws go by.
        self.leads = {each.name: each for each in block if recorded_lead(each.name)[0] in LEADS}
        self.strips: list[str] = []
        self.has_strips_from_other_seconds = False
        self.breaks_limb_laws = False
        if len(self.leads) < len(block):
            self.warnings.append("Leads other than the standard 12, such as V7 or V4R, are left out.")
        if not block:
            self.run_on(strips)
        else:
            self.put_in_step(
                list(self.leads.values()), [each for each in strips if np.isfinite(each.signal).any()]
            )
            self.check_limb_leads()
            self.add_strips(strips)
        for name, stretch in self.leads.items():
            stretch.signal = stretch.signal / scale.gain_of(name)
            stretch.confidence *= sheet.trust * scale.trust * (UNSURE if stretch.trace.is_cut_off else 1)
        if cut_off := [name for name, stretch in self.leads.items() if stretch.trace.is_cut_off]:
            self.warnings.append(f"The edge of the picture may cut the waves of {', '.join(cut_off)}.")

    @property
    def layout(self) -> Layout:
        layout = self.sheet.layout
        if not layout.leads:
            return Layout(1, (), tuple(self.leads))
        # A fifth column of extra leads is left out whole.
        columns = min(layout.columns, math.ceil(len(LEADS) / layout.height))
        return Layout(columns, tuple(self.strips), layout.leads[: columns * layout.height])

    def put_in_step(self, block: list[Stretch], strips: list[Stretch]) -> None:
        if not block:
            return
        if not all(each.trace.is_exact for each in block):
            align_rows(block)
            for strip in strips:
                if same := self.leads.get(strip.name or "II"):
                    align_strip(strip, same)
        self.has_strips_from_other_seconds = place_columns_in_time(block, strips)
        if self.has_strips_from_other_seconds:
            self.warnings.append(
                "The rhythm strip shows other seconds than the columns, which are set beside its beats."
            )

    def run_on(self, rows: list[Stretch]) -> None:
        """A page of one lead, whose rows follow one another, as a watch or a monitor prints it."""
        name = rows[0].name or self.sheet.printed.lead
        if len(rows) > 1 and not name:
            raise InputError(
                f"it shows {len(rows)} rows, but no lead name could be read. Set --layout.", flags=["layout"]
            )
        if name not in LEADS:
            name = UNNAMED
        known = [np.flatnonzero(np.isfinite(row.signal)) for row in rows]
        parts = [
            row.signal[each[0] : each[-1] + 1] for row, each in zip(rows, known, strict=True) if len(each)
        ]
        signal = np.concatenate([*parts, np.full(max(SAMPLES - sum(map(len, parts)), 0), np.nan)])
        self.leads[name] = Stretch(rows[0].trace, name, signal, min(row.confidence for row in rows))
        for row in rows:
            row.name = name

    def check_limb_leads(self) -> None:
        """Lower the confidence of leads that break a law of the limb leads."""
        signals = {name: stretch.signal for name, stretch in self.leads.items()}
        errors = {triple: mismatch(terms_of(signals, triple), RATE) for triple in triples_of(list(signals))}
        known = {triple: error for triple, error in errors.items() if error is not None}
        sound = next((triple for triple, error in known.items() if error <= AGREES), None)
        for triple, error in known.items():
            for name in triple:
                self.leads[name].confidence *= trust(min(error, self.error_against(name, sound, triple)))
            if error > AGREES:
                self.breaks_limb_laws = True
                fault = f"{', '.join(triple)} do not add up as limb leads must, by {error:.0%}."
                self.warnings.append(f"{fault} One may be misread.")
        if len(known) > 1 and not sound:  # The fault is then likely the whole page's.
            for name in set(CHEST) & set(self.leads):
                self.leads[name].confidence *= UNSURE

    def error_against(self, name: str, sound: Triple | None, own: Triple) -> float:
        """Where the other three limb leads show the same seconds, they tell which lead is at fault."""
        if sound is None or sound == own:
            return math.inf
        signals = {each: self.leads[each].signal for each in (name, *sound)}
        pairs = [(sound[0], sound[1]), (sound[1], sound[2]), (sound[0], sound[2])]
        errors = [mismatch(terms_of(signals, (name, *pair)), RATE) for pair in pairs]
        return max((error for error in errors if error is not None), default=math.inf)

    def add_strips(self, strips: list[Stretch]) -> None:
        """A strip takes the place of the lead whose name it bears."""
        block = {name: stretch.signal for name, stretch in self.leads.items()}
        for number, strip in enumerate(strips):
            errors = {name: difference(strip.signal, signal) for name, signal in block.items()}
            usual = USUAL_STRIPS[len(strips)][number]
            name = name_strip(
                strip.name, usual, {key: each for key, each in errors.items() if each is not None}
            )
            if name is None or name in self.strips or not np.isfinite(strip.signal).any():
                self.warnings.append(f"Rhythm strip {number + 1} is left out: its lead could not be told.")
                strip.name = ""
                continue
            if name != strip.name:
                self.warnings.append(f"The name of rhythm strip {number + 1} is unclear. It repeats {name}.")
            # A strip from other seconds can be compared only roughly.
            error = (errors.get(name) or 0) * (0.5 if self.has_strips_from_other_seconds else 1)
            if error > AGREES:
                self.warnings.append(f"Lead {name} differs from its rhythm strip by {error:.0%}.")
            strip.name, strip.confidence = name, strip.confidence * trust(error)
            self.leads[name] = strip
            self.strips.append(name)


def difference(strip: NDArray, lead: NDArray) -> float | None:
    """Their mismatch, allowing each third a small lag, since a photo is never quite straight."""
    if (waves := waves_of([strip, lead], RATE)) is None:
        return None
    errors = np.array([np.roll(waves[0], lag) - waves[1] for lag in range(-8, 9)])[:, 8:-8] ** 2
    least = sum(third.sum(axis=1).min() for third in np.array_split(errors, 3, axis=1))
    return float(np.sqrt(least / errors.shape[1]) / max(waves.std(axis=1).max(), QUIET_MM))


def name_strip(printed: str, usual: tuple[str, ...], errors: dict[str, float]) -> str | None:
    """Neighbouring leads look alike, so likeness only confirms the printed name or the usual one."""
    best = min(errors.values(), default=math.inf)
    usual += NUMERALS if printed in NUMERALS else ()
    fitting = [name for name in usual if errors.get(name, math.inf) <= min(AGREES, best + 0.05)]
    is_named = recorded_lead(printed)[0] in LEADS
    if is_named and not (fitting and errors.get(printed, 0) > max(0.1, 1.7 * best)):
        return printed
    return min(fitting, key=errors.__getitem__, default=None)
