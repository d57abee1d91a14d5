"""Before diagnosing: cutting a record into strips, and finding and correcting faults of the recording."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from team_code.clinical.analysis import Analysis, analyse, at_working_rate, needs_mending
from team_code.clinical.lead_groups import lead_list, leads_where
from team_code.clinical.pages import mend_page
from team_code.clinical.quality import Quality, judge_quality
from team_code.clinical.reversal import Reversal, arms_reversed, unswap_arms
from team_code.clinical.sampling import RATE as WORKING_RATE
from team_code.clinical.wave_patterns import is_wide
from team_code.interpretation.diagnosis import Span
from team_code.interpretation.episodes import spans_in_words, spans_of
from team_code.records.leads import derive_limb_leads
from team_code.records.record import LEADS, Signal
from team_code.signals.filters import resample

LONGEST_UNCUT_SECONDS, STRIP_SECONDS = 32, 10
MOST_FAULTY_LEADS = 3  # An unusable strip with no more than these is still searched for an emergency.
STRIPS_TO_JUDGE_ARMS = 5
FEWEST_BEATS = 3
TACHYCARDIA_BPM = 100


@dataclass(frozen=True, eq=False)
class Screened:
    """One strip, ready to be read.

    Attributes:
        signal: In mV at the record's rate, shaped (12, samples). A faulty or missing lead is NaN.
        start: Where it begins, in seconds from the start of the record.
        seconds: Its length.
        quality: The signal quality, before the faulty leads were removed.
        analysis: The measurements of `signal`.
        mended: Whether `signal` differs from the recording: leads were removed, unswapped or realigned.
    """

    signal: Signal
    start: float
    seconds: float
    quality: Quality
    analysis: Analysis
    mended: bool

    @property
    def leads(self) -> tuple[str, ...]:
        return leads_where(np.isfinite(self.signal).sum(axis=1) > 0)


@dataclass(frozen=True)
class Screening:
    """A record's readable strips, and the faults of its recording.

    Attributes:
        strips: The strips that are good enough to read, in order of time.
        salvaged: If there are none, a poor strip with enough good leads to search for an emergency.
        swapped: Whether the arm electrodes were swapped. The strips are then already corrected.
        gaps: The start and end, in seconds, of each stretch in which no lead was recorded.
        faults: Pairs of a problem's code and a warning. The code is empty for a mild fault.
    """

    strips: tuple[Screened, ...]
    salvaged: Screened | None
    swapped: bool
    gaps: tuple[Span, ...]
    faults: tuple[tuple[str, str], ...]


def screen(signal: Signal, rate: float, start: float = 0.0, *, from_paper: bool | None = None) -> Screening:
    """Screen a signal in mV, shaped (12, samples), whose first sample is `start` seconds into its record.

    `from_paper` says whether it was digitised from a page. If None, that is guessed from what is missing.
    """
    seconds = signal.shape[1] / rate
    count = 1 if seconds <= LONGEST_UNCUT_SECONDS else int(seconds // STRIP_SECONDS)
    edges = np.linspace(0, signal.shape[1], count + 1).round().astype(int).tolist()
    strips = [
        _screened(signal[:, first:last], rate, start + first / rate, from_paper)
        for first, last in zip(edges, edges[1:], strict=False)
        if np.isfinite(signal[:, first:last]).any()
    ]
    usable = [strip for strip in strips if strip.quality.usable]
    reversal = _judge_arms([strip for strip in usable if strip.analysis.measurements.beats], rate)
    if reversal.likely:
        usable = [_unswapped(strip, rate, from_paper) for strip in usable]
    salvageable = (strip for strip in strips if 0 < len(strip.quality.lead_faults) <= MOST_FAULTY_LEADS)
    salvaged = None if usable else next(salvageable, None)
    faults = (*_quality_faults(strips), *_beat_faults(usable or strips, bool(usable)), *_arm_faults(reversal))
    return Screening(tuple(usable), salvaged, reversal.likely, _gaps(signal, rate, start), faults)


def _screened(signal: Signal, rate: float, start: float, from_paper: bool | None) -> Screened:
    quality, kept = judge_quality(signal, rate), signal.copy()
    kept[np.isin(LEADS, list(quality.lead_faults))] = np.nan
    recorded = {lead: row for lead, row in zip(LEADS, kept, strict=True) if np.isfinite(row).any()}
    for lead, derived in derive_limb_leads(recorded).items():
        kept[LEADS.index(lead)] = derived
    analysis, realigned = analyse(kept, rate, from_paper=from_paper), needs_mending(kept, from_paper)
    if realigned:
        # Give the network the realigned traces too, without the bars that separate the page's columns.
        mended = resample(mend_page(at_working_rate(kept, rate))[0], WORKING_RATE, rate)[:, : kept.shape[1]]
        kept[:, : mended.shape[1]] = mended
    return Screened(
        kept, start, signal.shape[1] / rate, quality, analysis, realigned or bool(quality.lead_faults)
    )


def _judge_arms(strips: list[Screened], rate: float) -> Reversal:
    def is_wide_tachycardia(strip: Screened) -> bool:
        return (strip.analysis.measurements.heart_rate or 0) > TACHYCARDIA_BPM and is_wide(strip.analysis)

    # A ventricular rhythm can have any axis, so it says nothing about the electrodes.
    strips = [strip for strip in strips if not is_wide_tachycardia(strip)]
    sample = strips[:: max(len(strips) // STRIPS_TO_JUDGE_ARMS, 1)]
    verdicts = sorted((arms_reversed(strip.signal, rate) for strip in sample), key=lambda v: v.probability)
    return verdicts[(len(verdicts) - 1) // 2] if verdicts else Reversal()


def _unswapped(strip: Screened, rate: float, from_paper: bool | None) -> Screened:
    signal = unswap_arms(strip.signal)
    return replace(strip, signal=signal, analysis=analyse(signal, rate, from_paper=from_paper), mended=True)


def _gaps(signal: Signal, rate: float, start: float) -> tuple[Span, ...]:
    edges = np.flatnonzero(np.diff(~np.isfinite(signal).any(axis=0), prepend=False, append=False))
    return tuple((start + first / rate, start + last / rate) for first, last in edges.reshape(-1, 2).tolist())


def _quality_faults(strips: list[Screened]) -> list[tuple[str, str]]:
    usable = [strip for strip in strips if strip.quality.usable]
    if not usable:
        least_bad = min(strips, key=lambda strip: strip.quality.risk)
        return [("poor_signal", warning) for warning in least_bad.quality.warnings]
    # In a long record, warn only of faults that affect over a third of the strips.
    warnings = Counter(warning for strip in usable for warning in strip.quality.warnings)
    faults = [("", warning) for warning, count in warnings.items() if count > len(usable) / 3]
    left_out = Counter(lead for strip in usable for lead in strip.quality.lead_faults)
    if often := [lead for lead, count in left_out.items() if count > len(usable) / 3]:
        faults.append(("faulty_leads", f"The reading leaves out {lead_list(often)}."))
    if len(usable) < len(strips):
        times = spans_in_words(spans_of([strip for strip in strips if not strip.quality.usable]))
        faults.append(("poor_stretch", f"The signal is too poor to read from {times}, which is left out."))
    return faults


def _beat_faults(strips: list[Screened], usable: bool) -> list[tuple[str, str]]:
    beats = sum(strip.analysis.measurements.beats for strip in strips)
    if not beats:
        return [
            (
                "no_beats",
                "No heartbeat was found. This may be asystole, ventricular fibrillation or loose electrodes.",
            )
        ]
    if usable and beats < FEWEST_BEATS:
        return [
            ("too_few_beats", f"Only {beats} of the {FEWEST_BEATS} beats that a rhythm needs were found.")
        ]
    return []


def _arm_faults(reversal: Reversal) -> list[tuple[str, str]]:
    if reversal.likely:
        warning = (
            "The arm electrodes seem to be swapped. The reading is of the corrected leads; record it again."
        )
        return [("reversed_arm_leads", warning)]
    if reversal.dextrocardia:
        warning = "The limb leads look swapped, and the R waves fade across the chest, as in dextrocardia."
        return [("possible_dextrocardia", warning)]
    return []
