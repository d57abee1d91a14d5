"""Choosing which of a file's signals to keep, and naming them, by `--leads` or by their own names."""

from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

import numpy as np

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.leads import LIMB_LEADS, not_ecg, standard_name
from team_code.records.record import CHEST, LEADS, Signal
from team_code.records.text import quoted

_MOST_UNNAMED = 16
_SAMPLES_COMPARED = 5000
_MISFIT = 0.1  # The largest residual of a limb lead against I and II, as a share of its power.


def choose_leads(
    origin: Path, signal: Signal, names: Sequence[str], wanted: Sequence[str], warnings: list[str]
) -> tuple[Signal, Sequence[str]]:
    """The rows to keep, and their names. What is left out or assumed is added to `warnings`."""
    rows = rows_asked_for(names, wanted)
    if wanted and None not in rows:
        return _picked(signal, names, wanted, [row for row in rows if row is not None], warnings)

    others = not_ecg(names)
    if any(others):
        left_out = ", ".join(name for name, other in zip(names, others, strict=True) if other)
        if all(others):
            raise no_ecg(origin, names)
        warnings.append(warning_of("other_signals", f"{quoted(left_out)} left out, not being ECG leads"))
        signal = signal[np.logical_not(others)]
        names = [name for name, other in zip(names, others, strict=True) if not other]

    stated = [standard_name(name) for name in names]
    if wanted and _can_name(stated, wanted):
        return signal, wanted
    if wanted and not any(stated):
        raise InputError(
            f"--leads {','.join(wanted)} does not fit its {len(names)} signals, {_listed(names)}. "
            "Give a name for each, or pick some by name or number, as in --leads 2=II.",
            origin=origin,
            flags=["leads"],
        )
    if wanted:
        warnings.append(
            warning_of(
                "unused_flag",
                f"the file names its leads {_listed(names)}, so --leads is not used",
                flags=["leads"],
            )
        )
    if len(names) > _MOST_UNNAMED and not any(stated):
        raise InputError(
            f"has {len(names)} signals, and no standard lead. Pick some, as in --leads 2=II. "
            "If each is a record, save them as an array of records by leads by samples.",
            origin=origin,
            flags=["leads"],
        )
    if len(names) == len(LEADS) and not any(stated):
        return signal, _assumed_order(signal, names, warnings)
    return signal, names


def rows_asked_for(names: Sequence[str], wanted: Sequence[str]) -> list[int | None]:
    """The row that each item of `--leads` picks by its name or its number, or None where it picks none."""
    rows = {str(row + 1): row for row in range(len(names))}
    rows |= {_key(name or f"signal {row + 1}"): row for row, name in enumerate(names)}
    return [rows.get(_key(item.partition("=")[0])) for item in wanted]


def no_ecg(origin: Path, names: Sequence[str]) -> InputError:
    return InputError(
        f"has no ECG lead among {_listed(names)}. If one is an ECG, pick it, as in --leads 2=II.",
        origin=origin,
        flags=["leads"],
    )


def _key(name: str) -> str:
    return standard_name(name) or "".join(name.casefold().split())


def _listed(names: Sequence[str]) -> str:
    return quoted(", ".join(name or str(number) for number, name in enumerate(names, 1)))


def _picked(
    signal: Signal, names: Sequence[str], wanted: Sequence[str], rows: list[int], warnings: list[str]
) -> tuple[Signal, list[str]]:
    new_names = [item.partition("=")[2].strip() or names[row] for item, row in zip(wanted, rows, strict=True)]
    for row, new in zip(rows, new_names, strict=True):
        if standard_name(names[row]) not in (None, standard_name(new)):
            warnings.append(
                warning_of(
                    "renamed_lead",
                    f"the file's {names[row]} is read as {new}, as --leads says",
                    flags=["leads"],
                )
            )
    if len(rows) < len(names):
        warnings.append(
            warning_of(
                "picked_leads",
                f"--leads keeps {len(rows)} of the file's {len(names)} signals",
                flags=["leads"],
            )
        )
    elif rows != sorted(rows) and not any("=" in item for item in wanted):
        warnings.append(
            warning_of(
                "unused_flag",
                "the file names its leads in another order than --leads, and its order is used",
                flags=["leads"],
            )
        )
    return signal[rows], new_names


def _can_name(stated: Sequence[str | None], wanted: Sequence[str]) -> bool:
    """Whether `wanted` has a plain name for each signal, and agrees with those that the file names."""
    return len(stated) == len(wanted) and all(
        "=" not in item and name in (None, standard_name(item))
        for name, item in zip(stated, wanted, strict=True)
    )


def _assumed_order(signal: Signal, names: Sequence[str], warnings: list[str]) -> Sequence[str]:
    """Name twelve unnamed signals. The order of aVR, aVL and aVF varies, so it is found from the samples."""
    # Compare first differences, since each lead may have an offset of its own.
    limbs = np.nan_to_num(np.diff(signal[:6, :_SAMPLES_COMPARED].astype(np.float64).clip(-1e9, 1e9)))
    sums = np.array(list(LIMB_LEADS.values())) @ limbs[:2]
    orders = [(0, 1, 2, *augmented) for augmented in permutations((3, 4, 5))]
    misfits = [np.square(limbs - sums[list(order)]).sum() for order in orders]
    adds_up = min(misfits) < _MISFIT * np.square(limbs).sum()
    if not adds_up and any(names):
        return names  # Twelve channels of something else, such as a body-surface map.
    if adds_up and min(misfits) < misfits[0] / 3:
        leads = [*(LEADS[row] for row in orders[int(np.argmin(misfits))]), *CHEST]
        warnings.append(
            warning_of(
                "unnamed_leads", f"taken to be in the standard order, but with {', '.join(leads[3:6])}"
            )
        )
        return leads
    doubt = "" if adds_up else ", though the first six do not add up as limb leads do; check it"
    warnings.append(warning_of("unnamed_leads", f"taken to be in the standard order{doubt}"))
    return LEADS
