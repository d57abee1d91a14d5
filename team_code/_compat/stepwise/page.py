"""Reading a page that is already straightened and segmented, and the checks of its scale and order."""

import numpy as np

from team_code._compat.stepwise.arrangement import Arrangement
from team_code.errors import InputError
from team_code.paper.digitize import finish
from team_code.paper.digitizer.arrangement import Naming
from team_code.paper.digitizer.joining import Digitized
from team_code.paper.digitizer.legends import Name, Pulse
from team_code.paper.digitizer.marks import PX_PER_MM, Marks
from team_code.paper.digitizer.pixels import read_upright
from team_code.paper.digitizer.scale import USUAL_GAINS, Overrides, scale_of
from team_code.paper.digitizer.straightening import Straightened
from team_code.paper.digitizer.transcript import Transcript
from team_code.paper.images import Pixels
from team_code.paper.layouts import MM_PER_MV, MM_PER_SECOND
from team_code.records.record import LEADS

ENOUGH_NAMES = 6


def read_page(
    page: Pixels, shown: np.ndarray, marks: Marks, names: list[Name], name: str, given: Overrides
) -> Digitized:
    """Read an upright page, with `names` as its lead names."""
    whole = slice(0, page.shape[0]), slice(0, page.shape[1])
    sheet = read_upright(Straightened(page, shown, whole), marks, given.layout, names)
    return finish([Transcript(sheet, scale_of(sheet, given))], name, given)


def choose_scale(pulses: list[Pulse], rows: int, given: Overrides) -> tuple[float, float, list[str], float]:
    """Speed and gain by the flags or else the pulses, with any doubts and a factor for the confidence."""
    speed, gain, doubts, factor = given.speed or MM_PER_SECOND, given.gain or MM_PER_MV, [], 1.0
    heights = np.array([pulse.height_mm for pulse in pulses])
    # One mark that passes for a pulse must not rescale a page, so half of the rows have to agree.
    agreed = [height for height in heights if 2 * np.sum(np.abs(heights / height - 1) < 0.08) >= rows]
    if given.gain is not None:
        if agreed and abs(np.median(agreed) / gain - 1) > 0.15:
            doubts.append(
                f"The calibration pulse is {agreed[0]:.0f} mm high, but --gain says {gain:g} mm/mV."
            )
    elif not agreed and (len(heights) == 0 or np.any(np.abs(heights / gain - 1) > 0.15)):
        doubts.append(
            "No clear calibration pulse was found, so 10 mm/mV is assumed. Set --gain if it is not."
        )
        factor = 0.8
    elif agreed:
        fitting = [usual for usual in USUAL_GAINS if np.all(np.abs(np.array(agreed) / usual - 1) < 0.15)]
        if not fitting:
            measured = ", ".join(f"{height:.0f}" for height in heights)
            doubts.append(
                f"The calibration pulses are {measured} mm high. 10 mm/mV is assumed; set --gain if not."
            )
            factor = 0.45
        elif fitting[0] != gain:
            gain = fitting[0]
            doubts.append(
                f"The calibration pulse shows {gain:g} mm/mV, which is used. Set --gain if it is wrong."
            )
    if given.speed is None and 2 * sum(abs(pulse.width_mm - 10) < 1 for pulse in pulses) >= rows:
        speed = 2 * MM_PER_SECOND
        doubts.append("The calibration pulse is 10 mm wide, so 50 mm/s is used. Set --speed if it is wrong.")
    return speed, gain, doubts, factor


def check_order(naming: Naming, laws_holding: int) -> list[str]:
    """Refuse a page unless its names, or else the laws of the limb leads, show the standard order."""
    chest_names = len(naming.agreeing & set(LEADS[6:]))
    if len(naming.agreeing) >= ENOUGH_NAMES and chest_names >= 2:
        return []
    if len(naming.agreeing) >= 4 and chest_names == 0:
        raise InputError("it names no chest lead, so it may show only some of the 12. If not, set --layout.")
    if laws_holding < 2:
        raise InputError(
            "neither its names nor its signals show the 12 standard leads. If they are, set --layout."
        )
    return ["Few lead names could be read. The standard order is assumed, and the limb leads bear it out."]


def length_doubts(place: Arrangement, speed: float) -> list[str]:
    seconds = (place.end - place.start) / PX_PER_MM / speed
    if seconds > 10.2:
        return [f"The rows last {seconds:.1f} s, of which the first 10 are kept."]
    return [f"The rows last {seconds:.1f} s, not 10; the rest is missing."] if seconds < 9.8 else []
