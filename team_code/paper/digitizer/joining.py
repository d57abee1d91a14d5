"""One record from the transcripts of an ECG's sheets, with its doubts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from team_code.clinical.analysis import analyse
from team_code.clinical.measurements import Measurements
from team_code.errors import InputError
from team_code.paper.digitizer.marks import OTHER_LEAD
from team_code.paper.digitizer.overlay import DOUBTFUL, Piece, draw_overlay
from team_code.paper.digitizer.sheet import RATE
from team_code.paper.digitizer.timing import PULSE_SAMPLES, SAME_BEATS, Stretch, activity, move_near
from team_code.paper.digitizer.transcript import SAMPLES, UNNAMED, Transcript
from team_code.paper.images import Pixels
from team_code.paper.layouts import recorded_lead
from team_code.records.record import LEADS, Record

UNREADABLE = 0.2  # A page whose median lead has less confidence is refused.
SLACK = round(0.2 * RATE)  # A record that is no more than this over 10 s is cut to 10 s.


@dataclass(frozen=True, eq=False)
class Digitized:
    """An ECG that was read from paper.

    Attributes:
        record: The 12 leads in mV at 500 Hz, for 10 s or as long as the paper shows, and NaN where nothing
            was printed. A lone strip with no name gives one lead, "ECG". Doubts are in its `warnings`
            and `doubtful_leads`.
        confidence: From 0 to 1 for each lead. One under 0.5 is not trusted, and one not printed has 0.
        layout: Such as "3x4+II". Those of several sheets have " / " between them.
        overlay: The straightened sheets with the traces that were read, as RGB pixels.
        speed: In mm/s.
        gain: In mm/mV.
        chest_gain: In mm/mV, for V1 to V6.
        printed_heart_rate: In beats a minute, if the page gives it.
    """

    record: Record
    confidence: dict[str, float]
    layout: str
    overlay: Pixels
    speed: float
    gain: float
    chest_gain: float | None = None
    printed_heart_rate: float | None = None


def continues(earlier: Sequence[Transcript], sheet: Transcript) -> bool:
    """Whether a sheet brings only leads that the earlier ones lack, so that it can be of the same ECG."""
    shown = {recorded_lead(name)[0] for each in earlier for name in each.layout.leads} - {OTHER_LEAD}
    own = {recorded_lead(name)[0] for name in sheet.layout.leads}
    rates = {each.sheet.printed.heart_rate for each in (*earlier, sheet)} - {None}
    return bool(earlier) and not shown & own and UNNAMED not in shown | own and len(rates) <= 1


def join_sheets(sheets: Sequence[Transcript], name: str) -> Digitized:
    leads, warnings = joined_leads([sheet for sheet in sheets if sheet.leads])
    warnings = [*(warning for sheet in sheets for warning in sheet.warnings), *warnings]
    if not leads:
        raise InputError("it shows none of the 12 standard leads.")
    if np.median([stretch.confidence for stretch in leads.values()]) < UNREADABLE:
        is_ink_clear = np.median([stretch.trace.confidence for stretch in leads.values()]) > DOUBTFUL
        raise InputError(
            "its limb leads do not add up, so they are misread or in another order. Try a flatter picture."
            if is_ink_clear and any(sheet.breaks_limb_laws for sheet in sheets)
            else "its traces are too faint or too tangled to follow. Try a sharper picture."
        )
    names = (UNNAMED,) if UNNAMED in leads else LEADS
    last = max(np.flatnonzero(np.isfinite(each.signal)).max(initial=0) for each in leads.values()) + 1
    signal = np.full((len(names), last if last > SAMPLES + SLACK else SAMPLES), np.nan, np.float32)
    for lead, stretch in leads.items():
        part = stretch.signal[: signal.shape[1]] * recorded_lead(stretch.name)[1]
        signal[names.index(lead), : len(part)] = part

    confidence = {lead: round(leads[lead].confidence, 2) if lead in leads else 0.0 for lead in names}
    doubtful = tuple(lead for lead in names if lead in leads and confidence[lead] < DOUBTFUL)
    if doubtful:
        warnings.append(f"Low confidence in {', '.join(doubtful)}. Compare the overlay with the page.")
    if absent := [lead for lead in names if lead not in leads]:
        warnings.append(f"The paper does not show {', '.join(absent)}.")
    notes = tuple(dict.fromkeys(warnings))
    record = Record(name, signal, names, RATE, warnings=notes, doubtful_leads=doubtful, from_paper=True)
    first = sheets[0]
    chest = next((sheet for sheet in sheets if "V1" in sheet.leads), first)
    printed_rate = next(filter(None, (sheet.sheet.printed.heart_rate for sheet in sheets)), None)
    return Digitized(
        record=record,
        confidence=confidence,
        layout=" / ".join(str(sheet.layout) for sheet in sheets if sheet.leads),
        overlay=overlay_of(sheets, confidence),
        speed=first.scale.speed,
        gain=first.scale.gain,
        chest_gain=chest.scale.chest_gain,
        printed_heart_rate=printed_rate,
    )


def joined_leads(sheets: Sequence[Transcript]) -> tuple[dict[str, Stretch], list[str]]:
    """A later sheet goes beside the first if it shows the same beats, and otherwise after the others."""
    leads: dict[str, Stretch] = {}
    warnings = []
    for sheet in sheets:
        own = list(sheet.leads.values())
        if leads:
            earlier = activity(padded(list(leads.values())))
            move, match = move_near(activity(own), earlier, 0, PULSE_SAMPLES)
            if match < SAME_BEATS:
                move = -int(np.flatnonzero(np.isfinite(earlier)).max(initial=0)) - RATE // 2
                warnings.append("The sheets do not show the same beats, so they are put one after another.")
            for stretch in own:
                stretch.signal = np.pad(stretch.signal, (0, max(-move, 0)), constant_values=np.nan)
                stretch.move(move)
        leads = {recorded_lead(name)[0]: stretch for name, stretch in sheet.leads.items()} | leads
    return leads, warnings


def padded(stretches: list[Stretch]) -> list[Stretch]:
    longest = max(len(stretch.signal) for stretch in stretches)
    for stretch in stretches:
        stretch.signal = np.pad(stretch.signal, (0, longest - len(stretch.signal)), constant_values=np.nan)
    return stretches


def overlay_of(sheets: Sequence[Transcript], confidence: dict[str, float]) -> Pixels:
    """One sheet below another."""
    pictures = []
    for sheet in sheets:
        pieces = [
            (lead, Piece(each.trace.row, each.trace.column, each.trace.x - 0.5, each.trace.y))
            for each in sheet.stretches
            if (lead := recorded_lead(each.name)[0]) in confidence
        ]
        pictures.append(draw_overlay(sheet.sheet.picture, pieces, confidence))
    width = max(picture.shape[1] for picture in pictures)
    widened = [
        np.pad(each, ((0, 0), (0, width - each.shape[1]), (0, 0)), constant_values=255) for each in pictures
    ]
    return pictures[0] if len(pictures) == 1 else np.concatenate(widened)


def measured(record: Record) -> Measurements:
    """Of the first 30 s."""
    signal = (
        record.select()
        if record.leads == LEADS
        else np.pad(record.signal, ((0, 11), (0, 0)), constant_values=np.nan)
    )
    return analyse(signal[:, : 30 * RATE], RATE, from_paper=record.from_paper).measurements
