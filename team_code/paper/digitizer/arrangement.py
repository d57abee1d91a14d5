"""Working out a page's layout from its rows and its lead names, or else from the laws of the limb leads."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.paper.digitizer.checks import AGREES
from team_code.paper.digitizer.legends import Name
from team_code.paper.digitizer.limb_laws import law_errors, looks_like_limb_leads
from team_code.paper.digitizer.marks import OTHER_LEAD, PX_PER_MM, UPSIDE_DOWN
from team_code.paper.digitizer.sheet import RATE, Trace
from team_code.paper.layouts import CABRERA, INVERTED_AVR, MM_PER_SECOND, MOST_STRIPS, ORDERS, Layout
from team_code.records.record import CHEST, LEADS

NEAR = 8 * PX_PER_MM
SURE = 0.7
BLOCKS = (
    *((leads, columns) for columns in (4, 2, 1) for leads in (LEADS, CABRERA)),
    (LEADS, 3),
    ((*LEADS, *[OTHER_LEAD] * 3), 5),
    *((ORDERS[order], columns) for columns in (1, 2) for order in ("limb", "cabrera-limb", "chest")),
)


@dataclass(frozen=True)
class Naming:
    """How the printed names bear out one block of leads."""

    columns: int
    agreeing: frozenset[str] = frozenset()
    contradicting: int = 0
    first_x: float | None = None  # Of the names in the first column.
    pitch: float | None = None  # From column to column.
    strips: tuple[str | None, ...] = ()
    leads: tuple[str, ...] = LEADS

    @property
    def layout(self) -> Layout:
        return Layout(self.columns, tuple(name or "" for name in self.strips), self.leads)

    @property
    def score(self) -> float:
        return 1.3 * len(self.agreeing) - self.contradicting - 0.3 * len(self.leads)

    @property
    def is_convincing(self) -> bool:
        """Half of the names were read, some of each kind of lead, and few stand against them."""
        chest = len(self.agreeing & set(CHEST))
        both_kinds = len(self.leads) < len(LEADS) or min(chest, len(self.agreeing) - chest) >= 2
        enough = 2 * len(self.agreeing) >= len(set(self.leads)) > 0
        return enough and both_kinds and 3 * self.contradicting < len(self.agreeing)


Cut = Callable[[Naming], list[Trace]]


def lay_out(
    levels: NDArray, names: list[Name], given: Layout | None, cut: Cut
) -> tuple[Naming, list[Trace], str]:
    """The layout, the traces that `cut` gives for it, and a doubt about it, which may be empty."""
    pitch = row_pitch(levels)
    names = [
        name
        for name in names
        if name.text != UPSIDE_DOWN and levels[0] - 0.9 * pitch < name.y < levels[-1] + 0.9 * pitch
    ]
    if len(levels) == 1:  # Nothing else can confirm a lone strip's name.
        names = [name for name in names if name.sureness > 0.9]
    if given:
        return as_given(levels, names, given, cut)
    namings = usual_blocks(names, levels)
    best = next((naming for naming in namings[:1] if naming.is_convincing), None)
    as_printed = printed_block(names, levels)
    if as_printed and (not best or overrules(as_printed, best)):
        best = as_printed
    if best:
        return best, cut(best), ""
    for naming in namings:
        may_be = len(naming.leads) <= len(LEADS) and naming.contradicting <= max(1, len(naming.agreeing) / 2)
        if may_be and (traces := borne_out(naming, cut)):
            block = Layout(naming.columns, (), naming.leads)
            return naming, traces, f"Few lead names could be read, but the limb leads bear out {block}."
    if len(levels) <= MOST_STRIPS + 1 and not any(name.sureness > SURE for name in names):
        naming = Naming(1, strips=(None,) * len(levels), leads=())
        return naming, cut(naming), ""
    raise InputError(
        f"it shows {len(levels)} rows, but neither their names nor their signals say which lead is where. "
        "Set --layout.",
        flags=["layout"],
    )


def overrules(as_printed: Naming, usual: Naming) -> bool:
    """One name against the usual order, with another missing, is more likely misread than a new order."""
    needed = 1 if len(as_printed.leads) >= len(usual.leads) else 2
    return usual.contradicting >= needed and as_printed.score > usual.score + 1.5


def usual_blocks(names: list[Name], levels: NDArray) -> list[Naming]:
    """Those that fit the number of rows, the best named first."""
    fitting = [block for block in BLOCKS if 0 <= len(levels) - len(block[0]) // block[1] <= MOST_STRIPS]
    return sorted((match_names(names, levels, *block) for block in fitting), key=lambda each: -each.score)


def row_pitch(levels: NDArray) -> float:
    return float(np.median(np.diff(levels))) if len(levels) > 1 else 30.0 * PX_PER_MM


def as_given(levels: NDArray, names: list[Name], given: Layout, cut: Cut) -> tuple[Naming, list[Trace], str]:
    if len(given.rows) != len(levels):
        raise InputError(f"layout {given} has {len(given.rows)} rows, but the page shows {len(levels)}.")
    found = match_names(names, levels, given.leads, given.columns)
    rival = next(iter(usual_blocks(names, levels)), found)
    if rival.is_convincing and rival.score > found.score + 1:
        shown = Layout(rival.columns, (), rival.leads)
        raise InputError(
            f"its lead names show {shown}, but --layout says {given}. Correct it or leave it out.",
            flags=["layout"],
        )
    naming = Naming(given.columns, found.agreeing, 0, found.first_x, found.pitch, given.strips, given.leads)
    traces = cut(naming)
    if len(found.agreeing & set(CHEST)) < 2 and has_limb_leads_as_chest(traces):
        raise InputError(
            f"what --layout {given} takes for chest leads obeys the laws of the limb leads. "
            "Name the leads that it shows, as in 6x1:limb.",
            flags=["layout"],
        )
    return naming, traces, ""


def borne_out(naming: Naming, cut: Cut) -> list[Trace] | None:
    """The traces, if the limb leads obey their laws and the chest leads do not."""
    try:
        traces = cut(naming)
    except InputError:
        return None
    errors = law_errors(
        {trace.name: signal_of(trace) for trace in traces if not trace.is_strip}, naming.leads
    )
    holds = len(errors) == 2 and max(errors.values()) <= AGREES
    return traces if holds and not has_limb_leads_as_chest(traces) else None


def has_limb_leads_as_chest(traces: list[Trace]) -> bool:
    chest = {trace.name: signal_of(trace) for trace in traces if trace.name in CHEST and not trace.is_strip}
    return len(chest) == len(CHEST) and looks_like_limb_leads([chest[lead] for lead in CHEST])


def signal_of(trace: Trace) -> NDArray:
    """In mm at the usual speed, since the laws hold at any scale."""
    return trace.heights(MM_PER_SECOND * PX_PER_MM / RATE, 14 * RATE) / PX_PER_MM


def is_name_of(text: str, lead: str) -> bool:
    return text == lead or {text, lead} == {"aVR", INVERTED_AVR}  # The minus sign is easily lost or imagined.


def match_names(names: list[Name], levels: NDArray, leads: tuple[str, ...], columns: int) -> Naming:
    height, pitch = len(leads) // columns, row_pitch(levels)
    sure = [name for name in names if name.sureness > SURE]
    unnamed = Naming(
        columns,
        contradicting=sum(name.text != "I" for name in sure) // 2,
        strips=(None,) * (len(levels) - height),
        leads=leads,
    )
    rises = [
        (name, lead, index // height, name.y - levels[index % height])
        for name in names
        for index, lead in enumerate(leads)
        if is_name_of(name.text, lead) and abs(name.y - levels[index % height]) < 0.9 * pitch
    ]
    if len(rises) < min(2, len(leads)):
        return unnamed
    # Names sit above their traces on some pages and below on others, but alike on any one page.
    rise = float(np.median([each[-1] for each in rises if each[1] != "I"] or [each[-1] for each in rises]))
    level = [(name, lead, column) for name, lead, column, own in rises if abs(own - rise) < 0.45 * pitch]
    if not level:
        return unnamed
    # Ticks and bars pass for an I, so those have no say in where the columns are.
    voting = [each for each in level if each[1] != "I"] or level
    steps = [(b.x - a.x) / (j - i) for (a, _, i), (b, _, j) in combinations(voting, 2) if i != j]
    step = float(np.median(steps)) if steps and np.median(steps) > 3 * NEAR else None
    first_x = float(np.median([name.x - column * (step or 0) for name, _, column in voting]))
    placed = {
        lead: name for name, lead, column in level if abs(name.x - first_x - column * (step or 0)) < NEAR
    }

    def strip_name(row: int) -> Name | None:
        there = (each for each in names if abs(each.x - first_x) < 1.5 * NEAR)
        there = (each for each in there if abs(each.y - levels[row] - rise) < 0.4 * pitch)
        return max(there, key=lambda name: name.sureness, default=None)

    strips = [strip_name(row) for row in range(height, len(levels))]
    unexplained = [
        name
        for name in sure
        if name not in (*placed.values(), *strips)
        and not (name.text == OTHER_LEAD and OTHER_LEAD in leads)
        and np.abs(name.y - rise - levels).min() < 0.25 * pitch
    ]
    # A stray stroke often passes for an I.
    against = sum(name.text != "I" for name in unexplained)
    # Six named rows of one column are not a block of three and its strips.
    against += sum(
        name is not None and not any(is_name_of(name.text, lead) for lead in leads) for name in strips
    )
    texts = tuple(name.text if name else None for name in strips)
    return Naming(columns, frozenset(placed), against, first_x, step, texts, leads)


def printed_block(names: list[Name], levels: NDArray) -> Naming | None:
    """Any other order, where each column has one sure name for each row."""
    sure = sorted((name for name in names if name.sureness > SURE), key=lambda name: name.x)
    sure = [name for name in sure if name.text != "I" or name.x < sure[0].x + 2 * NEAR]
    breaks = [index for index in range(1, len(sure)) if sure[index].x - sure[index - 1].x > 2 * NEAR]
    columns = [sure[first:last] for first, last in zip([0, *breaks], [*breaks, len(sure)], strict=True)]
    height = min(map(len, columns))
    in_order = [sorted(column, key=lambda name: name.y) for column in columns]
    leads = tuple(name.text for column in in_order for name in column[:height])
    if len(columns[0]) != len(levels) or not 0 <= len(levels) - height <= MOST_STRIPS:
        return None
    if (
        len(columns) == 1 and len(set(leads)) == 1 < len(leads) and leads[0] != OTHER_LEAD
    ):  # One lead, running on over several rows.
        return Naming(1, frozenset(leads), 0, columns[0][0].x, None, leads, ())
    named = [lead for lead in leads if lead != OTHER_LEAD]
    if len(set(named)) < len(named) or any(len(column) != height for column in columns[1:]):
        return None
    # Where a name was missed, those below it would go to the wrong rows.
    rises = [name.y - level for column in in_order for name, level in zip(column, levels, strict=False)]
    if np.ptp(rises) > 0.7 * row_pitch(levels):
        return None
    xs = [float(np.median([name.x for name in column])) for column in columns]
    if len(xs) > 2 and np.ptp(np.diff(xs)) > NEAR:
        return None
    strips = tuple(name.text for name in in_order[0][height:])
    step = float(np.mean(np.diff(xs))) if len(xs) > 1 else None
    return Naming(len(columns), frozenset(leads), 0, xs[0], step, strips, leads)
