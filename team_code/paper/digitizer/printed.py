"""The paper speed, gains and heart rate in a page's text. Nothing else of the text is kept."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

# Only the usual values count, and the text may have lost its spaces, as in "AC5025mm/s".
_MM = r"(?:[mnм]|rn){1,3}"
_ZEROS = r"(?:[.,]0+)?"
_SPEED = re.compile(
    rf"(25|(?<![2\d.,])50|12[.,]5|(?<![\d.,])100){_ZEROS} ?{_MM} ?(?:[a-z]?/|[lI|]) ?[sc5с]", re.I
)
_GAIN_VALUE = rf"(10|(?<![\d.,])(?:20|40|5|2[.,]5)){_ZEROS}"
_PER_MV = r"(?:[/lI|] ?[mм][hn]? ?[vyBВ]|/ ?n?V)"  # Text recognition may lose the m, or add a stroke to it.
_GAIN = re.compile(rf"{_GAIN_VALUE}(?: ?[/,;] ?(10|20|5|2[.,]5){_ZEROS})? ?{_MM} ?{_PER_MV}", re.I)
_GAIN_IN_CM = re.compile(r"(?<![\d.,])(0[.,]5|1|2)(?:[.,]0+)? ?cm ?/ ?mV", re.I)
_CHEST = re.compile(r"(chest|pr[eé]cord|brust|thora|tora|V1 ?[-–] ?V?6)[^\d]{0,14}$", re.I)
# Some machines print a heart for a label, after a layout such as "4*2.5s+1r". It is often not recognised.
_RATE_AFTER_LABEL = re.compile(
    r"(?:vent(?:\.|ricular)? ?rate|heart ?rate|herzfrequenz|(?<!atrial )\brate"
    r"|\b(?:HR|HF|FC|ЧСС)|[♥♡❤]|s\+\dr)"
    r"[ .:=]*(?:\(?bpm\)?[ :]*)?(\d{2,3})(?!\d)",
    re.I,
)
_RATE_BEFORE_UNIT = re.compile(r"(?<!by )(?<![\d.,/])(\d{2,3}) ?(?:bpm|lpm|/ ?min\b)", re.I)
_ONE_LEAD = re.compile(
    r"\b(?:lead|ableitung|d[eé]rivation|derivaci[oó]n|derivazione|afleiding) (I{1,3})\b", re.I
)
PLAUSIBLE_BPM = range(20, 301)


@dataclass(frozen=True)
class Printed:
    """In mm/s, mm/mV and beats a minute. Each is None where the page does not say."""

    speed: float | None = None
    gain: float | None = None
    chest_gain: float | None = None
    heart_rate: float | None = None
    lead: str | None = None  # As a watch's printout names its one lead.
    other_speed: float | None = None  # Such as a rhythm strip's.


def parse_printed(lines: Iterable[str]) -> Printed:
    text = "\n".join(" ".join(line.split()) for line in lines)
    speeds = list(dict.fromkeys(map(_number, _SPEED.findall(text))))
    gains, chest = [10 * _number(value) for value in _GAIN_IN_CM.findall(text)], None
    for match in _GAIN.finditer(text):
        if _CHEST.search(text[max(match.start() - 30, 0) : match.start()]):
            chest = _number(match[1])
        else:
            gains += [_number(value) for value in match.groups() if value]
    gains = list(dict.fromkeys(gains))
    # Of two gains with no word beside them, the second is the chest leads'.
    chest = chest or (gains[1] if len(gains) > 1 else None)
    rates = map(int, _RATE_AFTER_LABEL.findall(text) + _RATE_BEFORE_UNIT.findall(text))
    lead = _ONE_LEAD.search(text)
    return Printed(
        speed=speeds[0] if speeds else None,
        gain=gains[0] if gains else None,
        chest_gain=chest,
        heart_rate=next((rate for rate in rates if rate in PLAUSIBLE_BPM), None),
        lead=lead[1].upper() if lead else None,
        other_speed=speeds[1] if len(speeds) > 1 else None,
    )


def _number(text: str) -> float:
    return float(text.replace(",", "."))
