"""The findings of one short ECG, from a model's probabilities and the criteria."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from team_code.clinical.analysis import Analysis
from team_code.clinical.criteria import apply_criteria
from team_code.clinical.criterion import Criterion
from team_code.clinical.lead_groups import walls_faced
from team_code.clinical.measurements import Measurements
from team_code.clinical.wave_patterns import is_wide
from team_code.interpretation import catalogue
from team_code.interpretation.definitions import check
from team_code.interpretation.diagnosis import Diagnosis, by_criterion
from team_code.interpretation.evidence import UNMEASURED, is_unmeasured, with_evidence
from team_code.interpretation.rhythm import read_rhythm
from team_code.messages import Message
from team_code.records.labels import findings as codes
from team_code.records.record import Sex

# A finding is stated when it is more likely than not. The other limits were chosen on validation records.
STATED, STATED_WITHOUT_SIGNS = 0.5, 0.9
POSSIBLE, POSSIBLE_INFARCTION = 0.15, 0.12
WALL_SHARE = 0.5  # A wall is named if it has at least this fraction of its finding's probability.
COMBINED_WALLS: dict[tuple[str, ...], str] = {
    ("anterior", "lateral"): "anterolateral",
    ("inferior", "lateral"): "inferolateral",
    ("inferior", "posterior"): "inferoposterior",
}
# For each bundle branch block, the one on the same side with the other QRS duration.
OTHER_WIDTH = {
    codes.RBBB: (codes.INCOMPLETE_RBBB, "right"),
    codes.INCOMPLETE_RBBB: (codes.RBBB, "right"),
    codes.LBBB: (codes.INCOMPLETE_LBBB, "left"),
    codes.INCOMPLETE_LBBB: (codes.LBBB, "left"),
}
Findings = dict[str, Diagnosis]  # by the code that the catalogue knows; `label` marks the stated ones


@dataclass(frozen=True, eq=False)
class Strip:
    """What was read from one stretch of a record.

    Attributes:
        findings: The stated and the possible findings, by SNOMED code, with their times within the strip.
        analysis: The measurements, the median beat and the times of the beats within the strip.
        start: Where the strip begins, in seconds from the start of the record.
        seconds: Its length.
    """

    findings: Findings
    analysis: Analysis
    start: float = 0.0
    seconds: float = 0.0

    @property
    def rhythm(self) -> str | None:
        """The code of the stated rhythm, if there is one."""
        return next((code for code in catalogue.RHYTHMS if is_stated(code, self.findings)), None)

    @property
    def measurements(self) -> Measurements:
        return self.analysis.measurements


def is_stated(code: str, findings: Findings) -> bool:
    return code in findings and findings[code].label


def by_finding(classes: Iterable[Diagnosis]) -> Findings:
    """A model's classes by the catalogue's codes. Of several that are one finding, the likeliest counts."""
    return {catalogue.finding_of(each.code): each for each in sorted(classes, key=lambda c: c.probability)}


def read_strip(
    classes: Iterable[Diagnosis],
    analysis: Analysis,
    leads: Collection[str],
    age: float | None = None,
    sex: Sex | None = None,
) -> Strip:
    """Read one strip that has beats.

    Args:
        classes: The model's classes, with their probabilities for this strip.
        analysis: The strip's measurements.
        leads: The standard leads that were recorded. Empty if no lead has a standard name.
        age: In years. With `sex`, it sets the limits for ST elevation and QTc.
        sex: The patient's, if known.
    """
    known = by_finding(classes)
    criteria = {each.code: each for each in apply_criteria(analysis, age, sex)}
    found = _apart_from_rhythm(known, analysis, criteria.values(), leads)
    rhythms = read_rhythm(known, analysis, criteria, is_stated(codes.SECOND_DEGREE_BLOCK, found))
    if any(is_stated(code, rhythms) for code in catalogue.WITHOUT_PR):
        analysis = without_p_waves(analysis)
        found = _apart_from_rhythm(known, analysis, criteria.values(), leads)  # No evidence may quote a PR.
    found = without_conflicts(rhythms | found | _unsupported_infarction(found, known, leads))
    return Strip(found | _wide_qrs(found, analysis, leads), analysis)


def read_classes(classes: Iterable[Diagnosis]) -> Findings:
    """The findings where nothing can be measured, as when a model reads a page's pixels."""
    found = {
        code: replace(each, label=_may_state(code, each), evidence=UNMEASURED)
        for code, each in by_finding(classes).items()
        if _may_name(code, each)
    }
    rhythms = sorted(found.keys() & catalogue.RHYTHMS, key=lambda code: -found[code].probability)
    return without_conflicts(found | {code: replace(found[code], label=False) for code in rhythms[1:]})


def without_p_waves(analysis: Analysis) -> Analysis:
    """Remove the PR interval and the premature atrial beats, for a rhythm that cannot have them."""
    return replace(
        analysis,
        measurements=replace(analysis.measurements, pr_ms=None, premature_narrow=None),
        beat=analysis.beat and replace(analysis.beat, p_onset=None),
        premature_narrow_seconds=analysis.premature_narrow_seconds[:0],
    )


def without_axis(analysis: Analysis) -> Analysis:
    return replace(analysis, measurements=replace(analysis.measurements, axis_degrees=None))


def without_conflicts(findings: Findings) -> Findings:
    """Drop, or demote to possible, what a stated finding conflicts with.

    In a conflict a rhythm wins, then a criterion, then the finding with the higher probability.
    """

    def priority(code: str) -> tuple[bool, float]:
        found = findings[code]
        return code not in catalogue.RHYTHMS, -(1 if found.basis == "criterion" else found.probability)

    kept = dict(findings)
    for code in sorted(findings, key=priority):
        if is_stated(code, kept):
            for other in catalogue.RULES_OUT.get(code, ()):
                kept.pop(other, None)
            for other in kept.keys() & catalogue.CASTS_DOUBT_ON.get(code, ()):
                kept[other] = replace(kept[other], label=False, urgent=False)
    return kept


def _may_state(code: str, found: Diagnosis) -> bool:
    # For a class of the user's own, the threshold that training tuned is the best guide that there is.
    return found.probability >= STATED if code in catalogue.LEVELS else found.label


def _may_name(code: str, found: Diagnosis) -> bool:
    least = POSSIBLE_INFARCTION if code == codes.INFARCTION else POSSIBLE
    return _may_state(code, found) or found.probability >= least


def _apart_from_rhythm(
    classes: Findings, analysis: Analysis, criteria: Iterable[Criterion], leads: Collection[str]
) -> Findings:
    found = _from_network(classes, analysis, leads)
    for criterion in criteria:
        if criterion.code not in catalogue.RHYTHMS and (leads or not criterion.leads):
            found |= _from_criterion(criterion, found.get(criterion.code))
    return found


def _from_network(classes: Findings, analysis: Analysis, leads: Collection[str]) -> Findings:
    """The network's findings, apart from rhythms, as far as the leads and the measurements allow them."""
    wall_classes = {wall for code, walls in codes.WALLS.items() if code in classes for wall in walls.values()}
    named = {
        code: each
        for code, each in classes.items()
        if code not in (*catalogue.RHYTHMS, *wall_classes)
        and _may_name(code, each)
        and catalogue.shows_in(code, leads)
    }
    found = {}
    for code, each in named.items():
        if code in catalogue.MEASURED:
            # A long PR can hide its P wave in the T wave before it, where only the network finds it.
            if code == codes.FIRST_DEGREE_BLOCK and analysis.measurements.pr_ms is None:
                found[code] = replace(each, label=False, evidence=UNMEASURED)
            continue
        if _is_refuted(code, each, analysis):
            continue
        # The network has seen too few ST elevations to state one that the criterion did not find.
        stated = (
            _may_state(code, each) and check(code, analysis).allows_stating and code != codes.ST_ELEVATION
        )
        among = leads
        if walls := _walls(code, classes):
            if not (walls := [wall for wall in walls if _faces(wall, leads)]):
                continue
            each = replace(each, wall=_walls_in_words(walls))
            # V1 and V2 see the posterior wall in mirror image, so Q waves there are no evidence for it.
            among = [lead for wall in walls if wall != "posterior" for lead in catalogue.WALL_LEADS[wall]]
        found[code] = with_evidence(code, replace(each, label=stated), analysis, among)
    return _blocks_of_measured_width(named.keys() - found.keys(), analysis) | found


def _is_refuted(code: str, found: Diagnosis, analysis: Analysis) -> bool:
    """Whether the measurements speak so clearly against a finding that it is not even possible."""
    checked = check(code, analysis)
    if code in catalogue.BRIEF and analysis.network_overcounts:
        return bool(checked.unmet) or not checked.measured
    return checked.excluded and (code in OTHER_WIDTH or not _may_state(code, found))


def _blocks_of_measured_width(refuted: Collection[str], analysis: Analysis) -> Findings:
    """Where the QRS duration refutes a bundle branch block, the block of that duration is possible."""
    found = {}
    for code, (other, side) in OTHER_WIDTH.items():
        if code in refuted:
            block = with_evidence(other, by_criterion(other, "", stated=False), analysis, ())
            found[other] = replace(block, evidence=f"{block.evidence}, with a {side} bundle branch pattern")
    return found


def _walls_in_words(walls: Sequence[str]) -> str:
    listed = " and ".join(filter(None, [", ".join(walls[:-1]), walls[-1]]))
    return COMBINED_WALLS.get(tuple(walls), listed)


def _walls(code: str, classes: Findings) -> list[str]:
    least = WALL_SHARE * classes[code].probability
    walls = codes.WALLS.get(code, {})
    return [wall for wall, own in walls.items() if own in classes and classes[own].probability >= least]


def _faces(wall: str, leads: Collection[str]) -> bool:
    return sum(lead in leads for lead in catalogue.WALL_LEADS[wall]) >= 2


def _from_criterion(criterion: Criterion, by_network: Diagnosis | None) -> Mapping[str, Diagnosis]:
    if by_network and by_network.label and not criterion.certain:
        if not is_unmeasured(by_network):
            return {}
        return {criterion.code: replace(by_network, evidence=criterion.evidence, leads=criterion.leads)}
    details = {"leads": criterion.leads, "wall": criterion.wall}
    urgent = criterion.urgent and criterion.certain
    found = by_criterion(criterion.code, criterion.evidence, criterion.certain, urgent=urgent, **details)
    return {criterion.code: found}


def _unsupported_infarction(findings: Findings, classes: Findings, leads: Collection[str]) -> Findings:
    """An infarction with no Q wave, small R wave or ST elevation is stated only at a high probability."""
    found = findings.get(codes.INFARCTION)
    if not found or not is_unmeasured(found):
        return {}
    raised = findings.get(codes.ST_ELEVATION)
    walls = {wall for wall in _walls(codes.INFARCTION, classes) if _faces(wall, leads)}
    if raised and raised.basis == "criterion" and (not walls or walls & walls_faced(raised.leads)):
        measured = raised.evidence.detail if isinstance(raised.evidence, Message) else raised.evidence
        return {codes.INFARCTION: replace(found, evidence=measured, leads=raised.leads)}
    return {codes.INFARCTION: replace(found, label=found.probability >= STATED_WITHOUT_SIGNS)}


def _wide_qrs(findings: Findings, analysis: Analysis, leads: Collection[str]) -> Findings:
    """List a conduction disorder for a wide QRS that no stated finding explains."""
    qrs, code = round(analysis.measurements.qrs_ms or 0), codes.CONDUCTION_DISORDER
    causes = [cause for cause, ruled_out in catalogue.RULES_OUT.items() if code in ruled_out]
    if not is_wide(analysis) or any(is_stated(cause, findings) for cause in (code, *causes)):
        return {}
    if catalogue.shows_in(codes.LBBB, leads):
        return {code: by_criterion(code, f"QRS {qrs} ms", stated=False)}
    return {code: by_criterion(code, f"QRS {qrs} ms; its type needs the chest leads")}
