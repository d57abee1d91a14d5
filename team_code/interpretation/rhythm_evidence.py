"""Describing a rhythm from the measured beats and P waves, and saying where they disagree with its name."""

from team_code.clinical.analysis import Analysis
from team_code.clinical.criterion import NOT_CONFIRMED
from team_code.interpretation.catalogue import SINUS_RHYTHMS
from team_code.interpretation.evidence import UNMEASURED
from team_code.records.labels import findings as codes

P_WAVE_WORDS = {"conducted": "a P wave before each QRS", "absent": "no P waves", "dissociated": "no fixed PR"}
SINUS_ARRHYTHMIA_SPREAD = 0.1  # The longest RR interval exceeds the shortest by at least this fraction.


def objection(code: str, analysis: Analysis) -> str:
    """What was measured against the definition of a rhythm, in words. Empty if nothing was."""
    is_irregular = analysis.regular is False
    if code == codes.FIBRILLATION and analysis.regular:
        return "the beats are regular"
    if code == codes.SINUS_ARRHYTHMIA and not _rr_varies(analysis):
        return "the beats are regular"
    if code == codes.COMPLETE_BLOCK and (against := against_complete_block(analysis)):
        return against
    if code in (codes.SVT, codes.COMPLETE_BLOCK) and is_irregular:
        return "the beats are irregular"
    return ""


def against_complete_block(analysis: Analysis) -> str:
    """What the P waves show against complete AV block, in words. Empty if they allow it."""
    if analysis.p_waves == "absent":
        return "no P waves were found"
    # A regular escape rhythm can keep step with every second or third P wave by chance.
    if analysis.conducts_every_p or analysis.p_waves == "conducted" and not analysis.regular:
        return "P waves seem to be conducted"
    return ""


def describe(code: str, analysis: Analysis, rate: int, has_av_block: bool) -> str:
    """The evidence for a rhythm at `rate` beats per minute, such as "irregular at 112 bpm, no P waves"."""
    if against := objection(code, analysis):
        return f"{rate} bpm; {NOT_CONFIRMED}: {against}"
    if code == codes.PACING:
        return f"{rate} bpm; {UNMEASURED}"
    parts = ["rhythm undetermined"] if code == codes.DYSRHYTHMIA else []
    parts.append(_rate_in_words(code, analysis, rate))
    if code == codes.VENTRICULAR_TACHYCARDIA and analysis.measurements.qrs_ms:
        parts.append(f"QRS {analysis.measurements.qrs_ms:.0f} ms")
    elif len(analysis.blocked_p_seconds):
        if code in (*SINUS_RHYTHMS, codes.BRADYCARDIA, codes.DYSRHYTHMIA, codes.COMPLETE_BLOCK):
            parts.append(f"with P waves at {analysis.atrial_rate:.0f} a minute")
    # The search for P waves can be wrong, so its result is quoted only where it fits the rhythm.
    elif (
        code != codes.FLUTTER
        and not has_av_block
        and (analysis.p_waves == "conducted") == (code in SINUS_RHYTHMS)
    ):
        parts.append(P_WAVE_WORDS.get(analysis.p_waves, ""))
    return ", ".join(filter(None, parts))


def _rr_varies(analysis: Analysis) -> bool:
    rr_ms = analysis.rr_ms
    return len(rr_ms) > 1 and bool(rr_ms.max() >= (1 + SINUS_ARRHYTHMIA_SPREAD) * rr_ms.min())


def _rate_in_words(code: str, analysis: Analysis, rate: int) -> str:
    if code == codes.SINUS_ARRHYTHMIA:
        return f"{rate} bpm, RR from {analysis.rr_ms.min():.0f} to {analysis.rr_ms.max():.0f} ms"
    if analysis.regular:
        return f"regular at {rate} bpm"
    # Breathing, or a premature beat, is no reason to call a sinus rhythm irregular.
    if analysis.regular is None or code in SINUS_RHYTHMS:
        return f"{rate} bpm"
    return f"irregular at {rate} bpm"
