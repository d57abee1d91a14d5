"""The findings of a long record, from those of its strips, each with the times at which it occurs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from team_code.clinical.criterion import UNCONFIRMED, unconfirmed
from team_code.interpretation import catalogue
from team_code.interpretation.diagnosis import Diagnosis, Span
from team_code.interpretation.evidence import on_record_clock, shifted_spans
from team_code.interpretation.findings import Findings, Strip, is_stated, without_conflicts
from team_code.messages import code_of

# Among hundreds of strips a few are misread by chance, so a finding must last, or fill much of the record.
RHYTHM_SECONDS, SHAPE_SECONDS = 20, 60
LARGE_SHARE = 1 / 3
MOST_SPANS_NAMED = 3


class Stretch(Protocol):
    @property
    def start(self) -> float: ...

    @property
    def seconds(self) -> float: ...


def join_strips(strips: Sequence[Strip]) -> tuple[Findings, Strip]:
    """From strips in order of time, the record's findings and the strip whose measurements are reported."""
    if len(strips) == 1:
        [only] = strips
        timed = {
            code: on_record_clock(code, each, only.analysis, only.start)
            for code, each in only.findings.items()
        }
        return timed, only
    beating = [strip for strip in strips if strip.measurements.beats]
    rhythm = _main_rhythm(beating)
    alike = [strip for strip in beating if strip.rhythm == rhythm]
    alike = [strip for strip in alike if rhythm and strip.findings[rhythm].urgent] or alike
    typical = sorted(alike, key=lambda strip: strip.measurements.heart_rate or 0)[len(alike) // 2]

    found = {code: each for code, each in typical.findings.items() if code in catalogue.MEASURED}
    for code in dict.fromkeys(code for strip in beating for code in strip.findings):
        if code not in catalogue.MEASURED and (joined := _joined(code, beating, typical)):
            found[code] = joined
    for code in (found.keys() & catalogue.RHYTHMS) - {rhythm}:
        if code in catalogue.SINUS_RHYTHMS and not found[code].urgent:
            del found[code]
        else:
            found[code] = replace(found[code], label=False)
    if rhythm:
        found[rhythm] = _with_background(rhythm, beating, typical)
    return without_conflicts(found), _with_totals(typical, beating)


def clock(seconds: float) -> str:
    """A time as m:ss, or as h:mm:ss from an hour."""
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def spans_of(strips: Sequence[Stretch]) -> list[Span]:
    """The stretches that these strips cover, with neighbours merged."""
    spans: list[Span] = []
    for strip in strips:
        start, end = round(strip.start, 2), round(strip.start + strip.seconds, 2)
        spans.append((spans.pop()[0] if spans and start <= spans[-1][1] + 0.02 else start, end))
    return spans


def spans_in_words(spans: Sequence[Span]) -> str:
    """The longest spans, such as "0:30 to 0:40, 5:00 to 6:00 and 2 more"."""
    longest = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:MOST_SPANS_NAMED])
    more = f" and {len(spans) - len(longest)} more" if len(spans) > len(longest) else ""
    return ", ".join(f"{clock(start)} to {clock(end)}" for start, end in longest) + more


def _lasts(code: str, showing: Sequence[Strip], strips: Sequence[Strip]) -> bool:
    """Whether a finding lasts long enough, in the strips `showing` it, to be stated for the record."""
    if not showing:
        return False
    urgent = any(strip.findings[code].urgent for strip in showing)
    needed = RHYTHM_SECONDS if urgent or code in catalogue.RHYTHMS else SHAPE_SECONDS
    longest = max(end - start for start, end in spans_of(showing))
    return code in catalogue.BRIEF or longest >= needed - 0.5 or len(showing) > LARGE_SHARE * len(strips)


def _stating(code: str, strips: Sequence[Strip]) -> list[Strip]:
    return [strip for strip in strips if is_stated(code, strip.findings)]


def _main_rhythm(strips: Sequence[Strip]) -> str | None:
    """The most serious rhythm that lasts. Among equally serious ones, the commonest."""
    counts = Counter(strip.rhythm for strip in strips)

    def weight(code: str | None) -> tuple[bool, bool, int]:
        if code is None:
            return False, False, 0
        showing = _stating(code, strips)
        urgent = _lasts(code, [strip for strip in showing if strip.findings[code].urgent], strips)
        return urgent, catalogue.LEVELS[code] == "abnormal" and _lasts(code, showing, strips), counts[code]

    return max(counts, key=weight)


def _joined(code: str, strips: Sequence[Strip], typical: Strip) -> Diagnosis | None:
    """A finding for the whole record: stated, possible, or None if too few strips have it."""
    stating, naming = _stating(code, strips), [strip for strip in strips if code in strip.findings]
    if _lasts(code, stating, strips):
        return _over(code, stating, strips, typical)
    if stating and (code in catalogue.RHYTHMS or any(strip.findings[code].urgent for strip in stating)):
        naming = stating
    elif len(naming) <= LARGE_SHARE * len(strips):
        return None
    return replace(_over(code, naming, strips, typical), label=False, urgent=False)


def _over(code: str, showing: Sequence[Strip], strips: Sequence[Strip], typical: Strip) -> Diagnosis:
    """The finding from one representative strip, with the times of all the strips that show it."""
    urgent = [strip for strip in showing if strip.findings[code].urgent]
    candidates = urgent if _lasts(code, urgent, strips) else [s for s in showing if s not in urgent] or urgent
    found = (typical if typical in candidates else candidates[len(candidates) // 2]).findings[code]
    beats = [span for strip in showing for span in shifted_spans(strip.findings[code].times, strip.start)]
    if beats:
        evidence = f"{len(beats)} early beat{'s' * (len(beats) > 1)}, first at {clock(sum(beats[0]) / 2)}"
        if all(code_of(strip.findings[code].evidence) == UNCONFIRMED for strip in showing):
            evidence = unconfirmed(evidence)
        return replace(found, evidence=evidence, times=tuple(beats))
    if len(showing) == len(strips):
        return found
    spans = spans_of(showing)
    return replace(found, evidence=f"{found.evidence}; from {spans_in_words(spans)}", times=tuple(spans))


def _with_background(rhythm: str, strips: Sequence[Strip], typical: Strip) -> Diagnosis:
    """The main rhythm. Its evidence also names the commonest rhythm of the other strips."""
    found = _over(rhythm, _stating(rhythm, strips), strips, typical)
    others = Counter(s.findings[s.rhythm].name for s in strips if s.rhythm and s.rhythm != rhythm)
    if not others:
        return found
    name = others.most_common(1)[0][0]
    return replace(found, evidence=f"{found.evidence}; otherwise mostly {name[0].lower()}{name[1:]}")


def _with_totals(typical: Strip, strips: Sequence[Strip]) -> Strip:
    """The representative strip, with its counts of beats replaced by those of the whole record."""
    totals: dict = {
        name: sum(getattr(strip.measurements, name) or 0 for strip in strips)
        for name in ("beats", "premature_narrow", "premature_wide")
        if getattr(typical.measurements, name) is not None
    }
    return replace(
        typical, analysis=replace(typical.analysis, measurements=replace(typical.measurements, **totals))
    )
