"""Naming one rhythm, from the network's probabilities, the rate and the P waves."""

from collections.abc import Mapping
from dataclasses import replace

from team_code.clinical.analysis import Analysis
from team_code.clinical.criterion import Criterion
from team_code.clinical.wave_patterns import is_wide
from team_code.interpretation.catalogue import SINUS_RHYTHMS
from team_code.interpretation.diagnosis import Diagnosis, by_criterion
from team_code.interpretation.rhythm_evidence import against_complete_block, describe, objection
from team_code.records.labels import findings as codes

SLOW_BPM, FAST_BPM = 60, 100
URGENTLY_SLOW_BPM, URGENTLY_FAST_BPM = 40, 150
LIKELY, NEARLY_CERTAIN, WORTH_A_LOOK = 0.5, 0.8, 0.15  # The network's probabilities.
# The network may name these. Sinus rhythms are named by their rate.
NOT_SINUS = (
    *(codes.PACING, codes.FIBRILLATION, codes.FLUTTER, codes.SVT),
    *(codes.COMPLETE_BLOCK, codes.JUNCTIONAL_RHYTHM, codes.VENTRICULAR_TACHYCARDIA),
)


def read_rhythm(
    classes: Mapping[str, Diagnosis],
    analysis: Analysis,
    criteria: Mapping[str, Criterion],
    has_av_block: bool = False,
) -> dict[str, Diagnosis]:
    """Name the rhythm of one strip.

    Args:
        classes: The network's classes, by the catalogue's codes.
        analysis: The strip's measurements.
        criteria: The criteria that the strip meets, by code.
        has_av_block: Whether the reading states second-degree AV block.

    Returns:
        The one stated rhythm, then those that are possible instead, by code. Empty with under two beats.
    """
    if analysis.measurements.heart_rate is None or analysis.measurements.beats < 2:
        return {}
    rate = round(analysis.measurements.heart_rate)
    # A class that the measurements rule out is kept at 0, to show that the model knows of it.
    chances = {
        code: 0 if _is_ruled_out(code, analysis, rate) else found.probability
        for code, found in classes.items()
    }
    eligible = {code: 0 if _is_only_possible(code, analysis) else chance for code, chance in chances.items()}
    named = _abnormal_rhythm(eligible, analysis, criteria) or _usual_rhythm(eligible, analysis, rate)
    if has_av_block:
        named = _with_av_block(named, analysis)

    def finding(code: str) -> Diagnosis:
        stated, evidence = code == named, describe(code, analysis, rate, has_av_block)
        if code in criteria and (criteria[code].certain or not stated):
            # The criterion of bradycardia gives only the rate, and the description has more.
            evidence = evidence if code == codes.BRADYCARDIA else criteria[code].evidence
            return by_criterion(code, evidence, stated, urgent=stated)
        by_rate = code in (codes.SINUS_BRADYCARDIA, codes.SINUS_TACHYCARDIA, codes.BRADYCARDIA)
        least = LIKELY if code in (codes.SINUS_RHYTHM, codes.DYSRHYTHMIA) else WORTH_A_LOOK
        found = by_criterion(code, "") if by_rate or chances.get(code, 0) < least else classes[code]
        dangerous = code in (codes.COMPLETE_BLOCK, codes.VENTRICULAR_TACHYCARDIA)
        urgent = stated and (dangerous or not URGENTLY_SLOW_BPM <= rate <= URGENTLY_FAST_BPM)
        return replace(found, label=stated, evidence=evidence, urgent=urgent)

    others = _alternatives(named, chances, analysis, criteria)
    return {code: finding(code) for code in filter(None, [named, *others])}


def _alternatives(
    named: str | None, chances: Mapping[str, float], analysis: Analysis, criteria: Mapping[str, Criterion]
) -> list[str]:
    """The rhythms that are possible instead of the one named."""
    others = [code for code in NOT_SINUS if code in criteria or chances.get(code, 0) >= WORTH_A_LOOK]
    if named in SINUS_RHYTHMS and chances.get(codes.SINUS_ARRHYTHMIA, 0) >= WORTH_A_LOOK:
        others.append(codes.SINUS_ARRHYTHMIA)
    undetermined = named in (codes.DYSRHYTHMIA, codes.BRADYCARDIA)
    if _is_wide_over(FAST_BPM if undetermined else URGENTLY_FAST_BPM, analysis):
        others.append(codes.VENTRICULAR_TACHYCARDIA)
    if undetermined and analysis.regular:
        if round(analysis.measurements.heart_rate or 0) > FAST_BPM:
            others.append(codes.SVT)
        elif analysis.p_waves == "absent":
            others.append(codes.JUNCTIONAL_RHYTHM)
    return [code for code in others if code != named]


def _is_wide_over(rate: int, analysis: Analysis) -> bool:
    return is_wide(analysis) and round(analysis.measurements.heart_rate or 0) > rate


def _is_ruled_out(code: str, analysis: Analysis, rate: int) -> bool:
    """Whether the measured beats leave no room for a rhythm, whatever the network says."""
    if code in (codes.SVT, codes.VENTRICULAR_TACHYCARDIA) and rate <= FAST_BPM:
        return True
    if code == codes.COMPLETE_BLOCK and rate >= SLOW_BPM:
        return True
    if code == codes.SINUS_ARRHYTHMIA:
        return bool(objection(code, analysis)) or len(analysis.blocked_p_seconds) > 0
    # The network was given a wrong heart rate and false beats, so it cannot overrule the measurements.
    if analysis.network_overcounts and code in NOT_SINUS and code != codes.PACING:
        return analysis.conducts_every_p or bool(objection(code, analysis))
    return False


def _is_only_possible(code: str, analysis: Analysis) -> bool:
    """Whether the P waves contradict a rhythm of the network's, so that it may be listed but not stated."""
    if code == codes.FIBRILLATION:
        return bool(analysis.regular) and analysis.conducts_every_p
    return code == codes.COMPLETE_BLOCK and bool(against_complete_block(analysis))


def _with_av_block(named: str | None, analysis: Analysis) -> str | None:
    """In second-degree block the ventricles are slower than the sinus node, and beat unevenly."""
    if named == codes.SINUS_ARRHYTHMIA:
        return codes.SINUS_RHYTHM
    is_sinus_slow = len(analysis.blocked_p_seconds) and round(analysis.atrial_rate or 0) < SLOW_BPM
    return codes.BRADYCARDIA if named == codes.SINUS_BRADYCARDIA and not is_sinus_slow else named


def _abnormal_rhythm(
    chances: Mapping[str, float], analysis: Analysis, criteria: Mapping[str, Criterion]
) -> str | None:
    """The rhythm, if a criterion or the network says that it is not sinus."""

    def chance(*findings: str) -> float:
        return sum(chances.get(code, 0) for code in findings)

    def met(code: str) -> bool:
        return code in criteria and criteria[code].certain

    # A wide tachycardia is treated as ventricular until shown otherwise, which ten seconds cannot do.
    if met(codes.VENTRICULAR_TACHYCARDIA):
        return codes.VENTRICULAR_TACHYCARDIA
    # An irregular one is polymorphic, unless it is fibrillation with a bundle branch block.
    if _is_wide_over(URGENTLY_FAST_BPM, analysis) and chance(codes.FIBRILLATION, codes.FLUTTER) < LIKELY:
        return codes.VENTRICULAR_TACHYCARDIA
    if met(codes.COMPLETE_BLOCK) and chance(codes.PACING) < NEARLY_CERTAIN:
        return codes.COMPLETE_BLOCK
    if met(codes.SVT):
        if analysis.p_waves == "conducted" and chance(codes.SINUS_TACHYCARDIA) >= NEARLY_CERTAIN:
            return None
        likelier = [code for code in (codes.FLUTTER, codes.FIBRILLATION) if chance(code) >= NEARLY_CERTAIN]
        return max(likelier, key=chance, default=codes.SVT)
    if chance(codes.PACING) >= LIKELY:
        return codes.PACING
    likeliest = max(NOT_SINUS, key=chance)
    # The network often splits its probability between fibrillation, flutter and SVT, so they are added.
    atrial = (codes.FIBRILLATION, codes.FLUTTER, codes.SVT)
    together = chance(*atrial) if likeliest in atrial else chance(likeliest)
    return likeliest if together >= LIKELY else None


def _usual_rhythm(chances: Mapping[str, float], analysis: Analysis, rate: int) -> str | None:
    """A sinus rhythm by its rate, or else an undetermined one."""
    knows_rhythms = codes.FIBRILLATION in chances
    by_network = (
        sum(chances.get(code, 0) for code in SINUS_RHYTHMS) >= LIKELY and analysis.p_waves != "dissociated"
    )
    by_p_waves = analysis.p_waves == "conducted" and (knows_rhythms or bool(analysis.regular))
    # Few slow escape rhythms are in any training set, so the network alone cannot call this rate sinus.
    if rate < URGENTLY_SLOW_BPM and not by_p_waves:
        return codes.BRADYCARDIA
    if not (by_network or by_p_waves):
        return codes.DYSRHYTHMIA if knows_rhythms or rate > URGENTLY_FAST_BPM else None
    if rate < SLOW_BPM:
        return codes.SINUS_BRADYCARDIA
    if rate > FAST_BPM:
        return codes.SINUS_TACHYCARDIA
    return codes.SINUS_ARRHYTHMIA if chances.get(codes.SINUS_ARRHYTHMIA, 0) >= LIKELY else codes.SINUS_RHYTHM
