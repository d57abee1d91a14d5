"""How serious each finding is, which leads it needs, and which findings rule out which."""

from collections.abc import Collection
from functools import cache
from typing import Literal

from team_code.records.labels import findings as codes
from team_code.records.labels.classes import EQUIVALENTS
from team_code.records.labels.diagnoses import snomed_of
from team_code.records.record import CHEST, LIMB

Level = Literal["abnormal", "borderline", "normal"]

# Both the levels and the findings within a level run from the most serious to the least.
FINDINGS_BY_LEVEL: dict[Level, tuple[str, ...]] = {
    "abnormal": (
        *(codes.VENTRICULAR_TACHYCARDIA, codes.ST_ELEVATION, codes.COMPLETE_BLOCK, codes.PAUSE, codes.SVT),
        *(codes.SECOND_DEGREE_BLOCK, codes.BRADYCARDIA, codes.INFARCTION, codes.ISCHAEMIA),
        *(codes.FIBRILLATION, codes.FLUTTER, codes.PRE_EXCITATION, codes.LONG_QT, codes.LBBB, codes.PACING),
        *(codes.JUNCTIONAL_RHYTHM, codes.ST_DEPRESSION, codes.RBBB, codes.LVH, codes.RVH, codes.Q_WAVES),
        codes.DYSRHYTHMIA,
        *(codes.CONDUCTION_DISORDER, codes.INCOMPLETE_LBBB, codes.POSTERIOR_FASCICULAR_BLOCK),
        *(codes.ANTERIOR_FASCICULAR_BLOCK, codes.BIGEMINY, codes.INVERTED_T, codes.ST_T_CHANGES),
        codes.ABNORMAL_T,
    ),
    "borderline": (
        *(codes.FIRST_DEGREE_BLOCK, codes.PVC, codes.LEFT_ATRIAL_ENLARGEMENT),
        *(codes.RIGHT_ATRIAL_ENLARGEMENT, codes.HIGH_VOLTAGE, codes.LOW_VOLTAGE, codes.INCOMPLETE_RBBB),
        *(codes.SHORT_PR, codes.RIGHT_AXIS, codes.LEFT_AXIS, codes.PAC, codes.SINUS_TACHYCARDIA),
        codes.SINUS_BRADYCARDIA,
    ),
    "normal": (codes.SINUS_ARRHYTHMIA, codes.SINUS_RHYTHM),
}
LEVELS = {code: level for level, findings in FINDINGS_BY_LEVEL.items() for code in findings}
ORDER = {code: position for position, code in enumerate(LEVELS)}
# While one of these is possible, an ECG is not summed up as normal.
SERIOUS = frozenset(code for code in LEVELS if ORDER[code] <= ORDER[codes.Q_WAVES])

SINUS_RHYTHMS = (codes.SINUS_RHYTHM, codes.SINUS_ARRHYTHMIA, codes.SINUS_BRADYCARDIA, codes.SINUS_TACHYCARDIA)
# In these rhythms no P wave is conducted to each QRS, so there is no PR interval.
WITHOUT_PR = (
    *(codes.FIBRILLATION, codes.FLUTTER, codes.SVT, codes.VENTRICULAR_TACHYCARDIA),
    *(codes.COMPLETE_BLOCK, codes.JUNCTIONAL_RHYTHM),
)
RHYTHMS = (*SINUS_RHYTHMS, *WITHOUT_PR, codes.PACING, codes.BRADYCARDIA, codes.DYSRHYTHMIA)
# The measurements alone state these, whatever the network says.
MEASURED = (
    *(codes.LEFT_AXIS, codes.RIGHT_AXIS, codes.LOW_VOLTAGE),
    *(codes.FIRST_DEGREE_BLOCK, codes.SHORT_PR, codes.LONG_QT),
)
# A few beats are enough for these, so in a long record one strip can state them.
BRIEF = (codes.PAC, codes.PVC, codes.BIGEMINY, codes.PAUSE, codes.SECOND_DEGREE_BLOCK)

BUNDLE_BLOCKS = (codes.LBBB, codes.RBBB, codes.INCOMPLETE_LBBB, codes.INCOMPLETE_RBBB)
FASCICULAR_BLOCKS = (codes.ANTERIOR_FASCICULAR_BLOCK, codes.POSTERIOR_FASCICULAR_BLOCK)
HYPERTROPHY = (codes.LVH, codes.RVH, codes.HIGH_VOLTAGE)
T_CHANGES = (codes.INVERTED_T, codes.ABNORMAL_T, codes.ST_T_CHANGES)
ATRIAL_ENLARGEMENT = (codes.LEFT_ATRIAL_ENLARGEMENT, codes.RIGHT_ATRIAL_ENLARGEMENT)
FROM_P_WAVES = (codes.FIRST_DEGREE_BLOCK, codes.SHORT_PR, codes.PAC, *ATRIAL_ENLARGEMENT)
FROM_QRS_SHAPE = (*BUNDLE_BLOCKS, *FASCICULAR_BLOCKS, *HYPERTROPHY, codes.CONDUCTION_DISORDER, codes.Q_WAVES)
REPOLARISATION = (codes.ST_DEPRESSION, *T_CHANGES)

# When the key is stated, these findings are dropped: it excludes them, or already implies them.
RULES_OUT: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(WITHOUT_PR, FROM_P_WAVES),
    **dict.fromkeys((codes.FIBRILLATION, codes.FLUTTER), (*FROM_P_WAVES, codes.SECOND_DEGREE_BLOCK)),
    codes.COMPLETE_BLOCK: (*FROM_P_WAVES, codes.SECOND_DEGREE_BLOCK),
    codes.VENTRICULAR_TACHYCARDIA: (
        *(*FROM_P_WAVES, *FROM_QRS_SHAPE, *REPOLARISATION, codes.INFARCTION, codes.ISCHAEMIA),
        *(codes.PVC, codes.BIGEMINY, codes.LONG_QT, codes.SECOND_DEGREE_BLOCK),
    ),
    codes.PACING: (*FROM_QRS_SHAPE, *REPOLARISATION, codes.SHORT_PR, codes.PRE_EXCITATION),
    codes.PRE_EXCITATION: (*FROM_QRS_SHAPE, codes.SHORT_PR),
    codes.LBBB: (*BUNDLE_BLOCKS[1:], *FASCICULAR_BLOCKS, codes.CONDUCTION_DISORDER, *REPOLARISATION),
    codes.RBBB: (codes.LBBB, *BUNDLE_BLOCKS[2:], codes.CONDUCTION_DISORDER),
    codes.INCOMPLETE_LBBB: (codes.INCOMPLETE_RBBB, codes.CONDUCTION_DISORDER),
    codes.INCOMPLETE_RBBB: (codes.INCOMPLETE_LBBB, codes.CONDUCTION_DISORDER),
    **dict.fromkeys((codes.ISCHAEMIA, codes.ABNORMAL_T), (codes.ST_T_CHANGES,)),
    codes.LVH: (codes.HIGH_VOLTAGE,),
    codes.LOW_VOLTAGE: (codes.HIGH_VOLTAGE,),
    codes.FIRST_DEGREE_BLOCK: (codes.PRE_EXCITATION,),
    codes.SECOND_DEGREE_BLOCK: (codes.FIRST_DEGREE_BLOCK, codes.SHORT_PR, codes.SINUS_ARRHYTHMIA),
}
# When the key is stated, these findings are only possible, because it can mimic them.
CASTS_DOUBT_ON: dict[str, tuple[str, ...]] = {
    codes.PRE_EXCITATION: (codes.INFARCTION, codes.ISCHAEMIA, codes.ST_ELEVATION),
    codes.PACING: (codes.INFARCTION, codes.ISCHAEMIA, codes.ST_ELEVATION, codes.FIRST_DEGREE_BLOCK),
    codes.SECOND_DEGREE_BLOCK: (codes.PAC,),
    **dict.fromkeys((codes.FLUTTER, codes.SVT), (codes.LONG_QT,)),
    codes.VENTRICULAR_TACHYCARDIA: (codes.ST_ELEVATION,),
    codes.LOW_VOLTAGE: (codes.LVH,),
}

# A finding needs every lead of one of its sets. A finding that is not listed shows in any lead.
NEEDED_LEADS: dict[str, tuple[Collection[str], ...]] = {
    **dict.fromkeys(BUNDLE_BLOCKS, (("V1", "I"), ("V1", "V6"), ("V2", "I"), ("V2", "V6"))),
    **dict.fromkeys(FASCICULAR_BLOCKS, (LIMB,)),
    **dict.fromkeys(HYPERTROPHY, (("V1", "V5"), ("V1", "V6"), ("V2", "V5", "V6"))),
    **dict.fromkeys(
        (codes.INFARCTION, codes.ISCHAEMIA, codes.Q_WAVES, codes.ST_ELEVATION, codes.PRE_EXCITATION),
        (LIMB, CHEST),
    ),
    **dict.fromkeys(REPOLARISATION, (LIMB, CHEST)),
    codes.LEFT_ATRIAL_ENLARGEMENT: (("II", "V1"),),
    codes.RIGHT_ATRIAL_ENLARGEMENT: (LIMB,),
}
WALL_LEADS = {
    "anterior": ("V1", "V2", "V3", "V4"),
    "inferior": ("II", "III", "aVF"),
    "lateral": ("I", "aVL", "V5", "V6"),
    "posterior": ("V1", "V2"),
}

_SAME_FINDING = {
    **{second: first for first, second in EQUIVALENTS},
    "733534002": codes.LBBB,
    "67198005": codes.SVT,
    "195060002": codes.PRE_EXCITATION,
    codes.VENTRICULAR_ECTOPICS: codes.PVC,
    codes.LONG_PR: codes.FIRST_DEGREE_BLOCK,
    # The labels of the 2017 Challenge.
    "N": codes.SINUS_RHYTHM,
    "A": codes.FIBRILLATION,
    "O": codes.DYSRHYTHMIA,
}


@cache
def finding_of(label: str) -> str:
    """The SNOMED code that this catalogue uses for a model's class. An unknown class keeps its own code."""
    code = snomed_of(label)
    return _SAME_FINDING.get(label) or _SAME_FINDING.get(code, code)


def shows_in(code: str, leads: Collection[str]) -> bool:
    """Whether these leads are enough to show a finding."""
    return any(set(needed) <= set(leads) for needed in NEEDED_LEADS.get(code, ((),)))
