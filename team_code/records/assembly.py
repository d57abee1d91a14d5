"""The last step of every reader: put the leads in order, complete them, and note what looks wrong."""

import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.facts import Facts
from team_code.records.lead_choice import choose_leads
from team_code.records.leads import INVERTED_AVR, derive_limb_leads, standard_name
from team_code.records.limits import check_size, check_timing
from team_code.records.record import LEADS, LIMB, Record, Signal, stem_of
from team_code.records.units import NO_OPTIONS, ReadOptions

# Peak-to-peak amplitudes in mV. The median over the leads should lie between the first two, as it does
# in all but about one valid 12-lead record in a thousand. A lead above the third has a spike.
_LOWEST, _HIGHEST, _SPIKE = 0.2, 4.0, 20.0
_BEYOND_MEASURE = 1e9
NO_SIGNAL = "no_signal"


def assemble(
    origin: Path,
    signal: Signal,
    names: Sequence[str],
    rate: float,
    facts: Facts,
    warnings: Sequence[str] = (),
    options: ReadOptions = NO_OPTIONS,
    units: Iterable[str] = (),
    doubtful: Sequence[str] = (),
) -> Record:
    """Turn what a reader has decoded into a Record.

    The leads are put in the standard order, missing limb leads are derived, and flat leads and
    implausible amplitudes get warnings.

    Args:
        origin: The file, which gives the record its name and is named in errors.
        signal: The samples in mV, shaped (leads, samples), with NaN where one is missing.
        names: Each row's name as the file spells it, or "" if it has none.
        rate: The sampling rate in Hz.
        facts: The labels, age and sex.
        warnings: The reader's own warnings, each from `warning_of`.
        options: The user's --rate, --unit and --leads.
        units: The units that the file states. If --unit contradicts them, the record gets a warning.
        doubtful: Leads that may have been misread. No other lead is derived from them.

    Returns:
        The record.

    Raises:
        InputError: If the signal is empty or beyond the limits of size, rate or voltage, if a standard
            lead occurs twice, or if no ECG lead can be chosen.
    """
    if not signal.size:
        raise InputError("holds no ECG samples. Export or copy it again.", origin=origin)
    check_size(origin, *signal.shape)
    check_timing(origin, rate, signal.shape[1])
    warnings = [*warnings, *options.overruled(rate, units)]
    if options.leads or not set(names) <= set(LEADS):
        signal, names = choose_leads(origin, signal, names, options.leads or (), warnings)

    leads, spans = tuple(names), _spans(origin, signal)
    if leads != LEADS or not all(span > 0 for span in spans):
        rows = _complete(_by_name(origin, signal, names), doubtful, warnings)
        leads = (*(lead for lead in LEADS if lead in rows), *(lead for lead in rows if lead not in LEADS))
        signal = np.stack([rows[lead] for lead in leads])
        spans = _spans(origin, signal)
    return Record(
        stem_of(origin.name),
        signal,
        leads,
        float(rate),
        facts.age,
        facts.sex,
        facts.labels,
        tuple(dict.fromkeys((*warnings, *_doubts(leads, spans)))),
        tuple(lead for lead in doubtful if lead in leads),
    )


def to_millivolts(values: NDArray, gains: Sequence[float], baselines: Sequence[float] = (0,)) -> Signal:
    """(values - baseline) / gain for each row, as a new array. What is not finite becomes NaN."""
    with np.errstate(all="ignore"):
        signal = values.astype(np.float32, order="C")
        if values.dtype.kind == "f":
            signal[np.isinf(values)] = np.nan
        if any(baselines):
            signal -= np.array(baselines, np.float32)[:, None]
        signal /= np.array(gains, np.float32)[:, None]
    return signal


def at_fastest_rate(rows: Sequence[NDArray]) -> NDArray:
    """Stack signals of one duration, interpolating those that have fewer samples."""
    length = max(map(len, rows))
    return np.stack(
        [
            row
            if len(row) == length
            else np.interp(np.arange(length) * len(row) / length, range(len(row)), row)
            for row in rows
        ]
    )


def _spans(origin: Path, signal: Signal) -> list[float]:
    """Each lead's peak-to-peak amplitude; NaN for a lead with no sample."""
    highs, lows = np.fmax.reduce(signal, axis=1).tolist(), np.fmin.reduce(signal, axis=1).tolist()
    if max(0, *highs) > _BEYOND_MEASURE or min(0, *lows) < -_BEYOND_MEASURE:
        raise InputError("holds values far beyond any voltage. Check its gain and unit.", origin=origin)
    return [high - low for high, low in zip(highs, lows, strict=True)]


def _by_name(origin: Path, signal: Signal, names: Sequence[str]) -> dict[str, Signal]:
    rows: dict[str, Signal] = {}
    for number, (name, row) in enumerate(zip(names, signal, strict=True), 1):
        lead = standard_name(name) or name or f"signal {number}"
        if lead in rows and lead in LEADS:
            raise InputError(f"has two signals for lead {lead}. Rename or remove one.", origin=origin)
        while lead in rows:
            lead = f"{lead} {number}"
        rows[lead] = row
    if INVERTED_AVR in rows:
        rows.setdefault("aVR", -rows.pop(INVERTED_AVR))
    return rows


def _complete(rows: dict[str, Signal], doubtful: Sequence[str], warnings: list[str]) -> dict[str, Signal]:
    recorded = {lead: row for lead, row in rows.items() if not np.isnan(row).all()}
    # Some eight-lead devices fill the other four with a constant.
    flat = [lead for lead in LIMB if lead in recorded and np.ptp(recorded[lead]) == 0]
    if flat == list(LEADS[2:6]) and "I" in recorded and "II" in recorded:
        recorded = {lead: row for lead, row in recorded.items() if lead not in flat}
        warnings.append(
            warning_of("derived_leads", f"{', '.join(flat)} were flat, and are computed from I and II")
        )
    derived = derive_limb_leads({lead: row for lead, row in recorded.items() if lead not in doubtful})
    return rows | {lead: row for lead, row in derived.items() if lead not in recorded}


def _doubts(leads: Sequence[str], spans: list[float]) -> list[str]:
    """Warnings about flat leads, empty leads and implausible amplitudes."""
    doubts: list[str] = []
    live = [span for span in spans if span > 0]
    if len(live) < len(spans):
        flat = [lead for lead, span in zip(leads, spans, strict=True) if span == 0]
        empty = [lead for lead, span in zip(leads, spans, strict=True) if np.isnan(span)]
        if not live:
            return [warning_of(NO_SIGNAL, "every lead is flat or empty")]
        doubts += [warning_of("flat_leads", ", ".join(flat))] if flat else []
        doubts += [warning_of("empty_leads", ", ".join(empty))] if empty else []
    typical = statistics.median(live)
    # With one or two leads, a single artefact raises the median, so the upper limit is higher.
    if not _LOWEST <= typical <= (_HIGHEST if len(live) > 2 else _SPIKE):
        peak = max(live)
        doubts.append(
            warning_of(
                "implausible_amplitude", f"up to {peak:.3g} mV peak to peak; check the gain and the unit"
            )
        )
    elif max(live) > _SPIKE:
        doubts.append(
            warning_of("spikes", f"{max(live):.3g} mV peak to peak in lead {leads[spans.index(max(live))]}")
        )
    return doubts
