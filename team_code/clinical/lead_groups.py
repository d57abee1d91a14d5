"""Which leads lie next to each other, which wall they face, and how to name several at once."""

from collections.abc import Iterable
from itertools import compress, groupby, pairwise

from team_code.clinical.sampling import Flags
from team_code.records.record import CHEST, LEADS, LIMB

INFERIOR = ("II", "III", "aVF")
NEIGHBOURS = (("I", "aVL"), ("II", "aVF"), ("III", "aVF"), ("II", "III"), *pairwise(CHEST))


def leads_where(flags: Flags) -> tuple[str, ...]:
    return tuple(lead for lead, flag in zip(LEADS, flags.tolist(), strict=True) if flag)


def contiguous(leads: Iterable[str]) -> tuple[str, ...]:
    """Those of the leads that have a neighbour among them."""
    given = set(leads)
    paired = {lead for pair in NEIGHBOURS if given.issuperset(pair) for lead in pair}
    return tuple(lead for lead in LEADS if lead in paired)


def walls_faced(leads: Iterable[str]) -> set[str]:
    """Which of the anterior, inferior and lateral walls the leads face."""
    given = set(leads)
    inferior = not given.isdisjoint(INFERIOR)
    lateral = not given.isdisjoint(("I", "aVL", "V6")) or "V5" in given and "V3" not in given
    anterior = not given.isdisjoint(("V1", "V2", "V3")) or "V4" in given and not lateral
    return set(compress(("anterior", "inferior", "lateral"), (anterior, inferior, lateral)))


def wall_of(leads: Iterable[str]) -> str:
    """The wall that the leads face, such as "anterior" or "inferolateral". Empty if they face none."""
    given = set(leads)
    walls = walls_faced(given)
    inferior, lateral = "inferior" in walls, "lateral" in walls
    if "anterior" not in walls:
        return ("inferolateral" if lateral else "inferior") if inferior else "lateral" if lateral else ""
    septal = "V1" in given and given.isdisjoint(("V4", "V5"))
    front = "anterolateral" if lateral else "anteroseptal" if septal else "anterior"
    return f"{front} and inferior" if inferior else front


def lead_list(leads: Iterable[str]) -> str:
    """Leads in words and in their usual order, such as "V2 to V5" or "II, III and aVF"."""
    given = set(leads)
    names = [lead for lead in LIMB if lead in given]
    for present, group in groupby(CHEST, given.__contains__):
        if present:
            run = list(group)
            names += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
