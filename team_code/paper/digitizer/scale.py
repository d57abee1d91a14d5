"""A sheet's speed and gain, from the flags, the print and the calibration pulses, in that order."""

from dataclasses import dataclass, field

import numpy as np

from team_code.errors import InputError
from team_code.messages import Message
from team_code.paper.digitizer.legends import Pulse
from team_code.paper.digitizer.marks import PX_PER_MM
from team_code.paper.digitizer.printed import Printed
from team_code.paper.digitizer.sheet import Sheet, Trace
from team_code.paper.layouts import MM_PER_MV, MM_PER_SECOND, Layout, parse_layout, recorded_lead
from team_code.records.record import LIMB

USUAL_GAINS = (5.0, 10.0, 20.0)
TOLERANCE = 0.15
WIDE_PULSE_MM = 10  # 200 ms at 50 mm/s.
# Factors on the confidence:
ASSUMED, DISPUTED, IMPLAUSIBLE = 0.9, 0.7, 0.45


@dataclass(frozen=True)
class Overrides:
    """What the user says of a page: its layout, speed in mm/s and gains in mm/mV."""

    layout: Layout | None = None
    speed: float | None = None
    gain: float | None = None
    chest_gain: float | None = None

    @classmethod
    def checked(
        cls, layout: str | None, speed: float | None, gain: float | None, chest_gain: float | None = None
    ) -> "Overrides":
        if speed is not None and not 5 <= speed <= 200:
            raise InputError(f"A speed of {speed:g} mm/s is not plausible. Most pages have 25 or 50.")
        for each in (gain, chest_gain):
            if each is not None and not 1 <= each <= 100:
                raise InputError(f"A gain of {each:g} mm/mV is not plausible. Most pages have 5, 10 or 20.")
        return cls(None if layout is None else parse_layout(layout), speed, gain, chest_gain)


@dataclass
class Scale:
    speed: float = MM_PER_SECOND
    gain: float = MM_PER_MV
    chest_gain: float = MM_PER_MV
    is_speed_assumed: bool = False
    warnings: list[str] = field(default_factory=list)
    trust: float = 1.0

    def gain_of(self, name: str) -> float:
        return self.chest_gain if name.startswith("V") else self.gain

    def doubt(self, warning: str, trust: float = 1.0, flag: str = "") -> None:
        """`flag` is the option that would settle it."""
        self.warnings.append(Message(warning, "doubtful_scale", flags=[flag] if flag else []))
        self.trust = min(self.trust, trust)


def scale_of(sheet: Sheet, given: Overrides) -> Scale:
    before_chest = [pulse for pulse in sheet.pulses if precedes_chest_lead(pulse, sheet.traces)]
    others = [pulse for pulse in sheet.pulses if pulse not in before_chest]
    has_limb_leads = any(recorded_lead(trace.name)[0] in LIMB for trace in sheet.traces)
    scale, printed = Scale(), sheet.printed
    set_speed(scale, sheet.pulses, printed, given.speed)
    if has_limb_leads:
        # A pulse before a chest lead shows the limb leads' gain too, unless the chest leads have their own.
        shared = [] if printed.chest_gain or given.chest_gain else before_chest
        set_gain(scale, others or shared, printed.gain, given.gain)
    else:
        set_gain(scale, sheet.pulses, printed.chest_gain or printed.gain, given.chest_gain or given.gain)
    scale.chest_gain = scale.gain
    if has_limb_leads and any(trace.name.startswith("V") for trace in sheet.traces):
        set_chest_gain(scale, before_chest, others, printed, given)
    return scale


def zoom_by_pulses(sheet: Sheet, given: Overrides) -> float:
    """How much too large a sheet with no grid was taken to be, going by its pulses of 1 mV."""
    gain = given.gain or sheet.printed.gain or MM_PER_MV
    pulses = [pulse for pulse in sheet.pulses if not precedes_chest_lead(pulse, sheet.traces)]
    if not pulses:
        pulses, gain = sheet.pulses, given.chest_gain or given.gain or sheet.printed.chest_gain or gain
    if not pulses:
        raise InputError(
            "it shows neither a grid nor a calibration pulse, so its scale is unknown. Picture it sharply."
        )
    heights = np.array([pulse.height_mm for pulse in pulses])
    usual = np.percentile(heights, 50, method="higher")
    return float(heights[np.abs(heights / usual - 1) < 0.01].mean() / gain)


def precedes_chest_lead(pulse: Pulse, traces: list[Trace]) -> bool:
    def distance(trace: Trace) -> float:
        first = trace.x[np.isfinite(trace.y)][0]
        return float(np.hypot(first - pulse.x, np.nanmedian(trace.y) - pulse.y))

    nearest = min((trace for trace in traces if np.isfinite(trace.y).any()), key=distance, default=None)
    return bool(nearest and nearest.name.startswith("V") and distance(nearest) < 18 * PX_PER_MM)


def set_speed(scale: Scale, pulses: list[Pulse], printed: Printed, given: float | None) -> None:
    is_wide = bool(pulses) and abs(np.median([pulse.width_mm for pulse in pulses]) - WIDE_PULSE_MM) < 1
    scale.speed = given or printed.speed or MM_PER_SECOND * (1 + is_wide)
    if given:
        if printed.speed and printed.speed != given:
            scale.doubt(
                f"The page says {printed.speed:g} mm/s, but --speed says {given:g}, which is used.",
                flag="speed",
            )
    elif printed.other_speed:
        both = f"{printed.speed:g} and {printed.other_speed:g} mm/s"
        scale.doubt(
            f"The page says both {both}. The first is used; set --speed if that is wrong.", DISPUTED, "speed"
        )
    elif printed.speed:
        if is_wide and printed.speed < 2 * MM_PER_SECOND:
            scale.doubt(f"The page says {printed.speed:g} mm/s, but its pulse is as wide as at 50.", DISPUTED)
    elif is_wide:
        scale.doubt(
            "The calibration pulse is 10 mm wide, so 50 mm/s is used. Set --speed if it is wrong.",
            flag="speed",
        )
    else:
        scale.is_speed_assumed = True
        scale.doubt(
            "No paper speed could be read, so 25 mm/s is assumed. Set --speed if it is not.", flag="speed"
        )


def gain_shown(pulses: list[Pulse]) -> float | None:
    """The usual gain that most of the pulses show."""
    heights = np.array([pulse.height_mm for pulse in pulses])
    counts = {gain: int(np.sum(np.abs(heights / gain - 1) < TOLERANCE)) for gain in USUAL_GAINS}
    best = max(counts, key=counts.__getitem__)
    return best if 2 * counts[best] > len(pulses) else None


def set_gain(scale: Scale, pulses: list[Pulse], printed: float | None, given: float | None) -> None:
    shown = gain_shown(pulses)
    scale.gain = given or printed or shown or MM_PER_MV
    heights = ", ".join(dict.fromkeys(f"{pulse.height_mm:.0f}" for pulse in pulses))
    used = f"{scale.gain:g} mm/mV is used. Set --gain if that is wrong."
    if given:
        if (stated := shown or printed) and abs(stated / given - 1) > TOLERANCE:
            scale.doubt(
                f"The page shows {stated:g} mm/mV, but --gain says {given:g}, which is used.", flag="gain"
            )
    elif shown and printed and shown != printed:
        scale.doubt(
            f"The page says {printed:g} mm/mV, but its pulse is {shown:g} mm high. {used}", DISPUTED, "gain"
        )
    elif (
        not shown
        and len(pulses) > 1
        and not any(abs(each.height_mm / scale.gain - 1) < 0.08 for each in pulses)
    ):
        scale.doubt(f"The calibration pulses are {heights} mm high. {used}", IMPLAUSIBLE, "gain")
    elif not printed and not shown:
        scale.doubt(
            "No gain or clear pulse was found, so 10 mm/mV is assumed. Set --gain if it is not.",
            ASSUMED,
            "gain",
        )
    elif not printed and shown != MM_PER_MV:
        scale.doubt(f"The calibration pulse is {heights} mm high, so {used}", flag="gain")


def set_chest_gain(
    scale: Scale, own: list[Pulse], others: list[Pulse], printed: Printed, given: Overrides
) -> None:
    is_halved = 2 * sum(pulse.is_stepped for pulse in own + others) > len(own + others)
    shown = scale.gain / 2 if is_halved else gain_shown(own) if others else None
    on_page = printed.chest_gain or shown
    scale.chest_gain = given.chest_gain or given.gain or on_page or scale.gain
    if given.chest_gain or given.gain:
        if printed.chest_gain and printed.chest_gain != scale.chest_gain:
            scale.doubt(
                f"The page says {printed.chest_gain:g} mm/mV for the chest leads, but {scale.chest_gain:g} "
                "is used, as the flags say. Set --chest-gain if that is wrong.",
                flag="chest-gain",
            )
    elif scale.chest_gain != scale.gain:
        source = "the page says" if printed.chest_gain else "the calibration pulses show"
        scale.doubt(f"The chest leads are read at {scale.chest_gain:g} mm/mV, as {source}.")
