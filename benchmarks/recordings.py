"""How well bad recordings are recognised: python -m benchmarks.recordings --graded DATA --swapped DATA"""

import argparse
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from team_code.clinical.quality import judge_quality
from team_code.clinical.reversal import arms_reversed, unswap_arms
from team_code.records.folders import find_records
from team_code.records.record import LEADS, Signal
from team_code.tools.fit_quality import CLINICAL_STEP, HANDHELD_SECONDS, as_printed
from team_code.tools.fit_reversal import HELD_OUT_STEP

ROWS = np.arange(len(LEADS))[:, None]
LAYOUTS: dict[str, Callable[[Signal], Signal]] = {
    "12 leads": lambda signal: signal,
    "Paper layout": as_printed,
    "Limb leads": lambda signal: np.where(ROWS < 6, signal, np.nan),
}
QUALITY_LAYOUTS = LAYOUTS | {"Lead I": lambda signal: np.where(ROWS == 0, signal, np.nan)}
GROUPS = {
    "Atrial fibrillation": {"164889003"},
    "Atrial flutter": {"164890007"},
    "Pacing": {"10370003"},
    "Bundle branch block": {"164909002", "713427006", "59118001"},
    "Tachycardia": {"427084000", "426761007"},
    "Bradycardia": {"426177001", "426627000"},
    "Low voltage": {"251146004"},
    "Infarction": {"164865005"},
    "Right axis deviation": {"47665007"},
}


def share(flags: Iterable[bool]) -> str:
    """A count, its percentage, and the 95% Wilson interval."""
    found = list(flags)
    if not found:
        return "n/a"
    hits, count = int(sum(found)), len(found)
    low, high = binomtest(hits, count).proportion_ci(method="wilson")
    return f"{hits} of {count}, {hits / count:.1%} ({low:.1%} to {high:.1%})"


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print()


def graded(folder: Path) -> None:
    bad, usable, seconds = [], [], []
    for entry in find_records(folder):
        record = entry.read()
        # A lone lead is judged as lead I, and over the stretch that the fit uses.
        signal = record.select(LEADS if len(record.leads) > 1 else (*record.leads, *[""] * 11))
        started = time.process_time()
        usable.append(judge_quality(signal[:, : round(HANDHELD_SECONDS * record.rate)], record.rate).usable)
        seconds.append(time.process_time() - started)
        bad.append(not {"unacceptable", "~"}.isdisjoint(record.labels))
    print(f"Quality on {folder.name}; a median {1000 * np.median(seconds):.1f} ms of CPU a record.\n")
    unusable, spared = np.array(bad), np.array(usable)
    print_table(["Unusable caught", "Usable spared"], [[share(~spared[unusable]), share(spared[~unusable])]])


def swap_verdicts(signal: Signal, rate: float) -> list[list[bool]]:
    """For each layout, whether the swapped copy and then the original is called swapped."""
    copies = (unswap_arms(signal), signal)
    return [[arms_reversed(show(each), rate).likely for each in copies] for show in LAYOUTS.values()]


def swapped(folder: Path) -> None:
    records = [entry.read() for entry in find_records(folder)]
    started = time.process_time()
    verdicts = np.array([swap_verdicts(record.select(), record.rate) for record in records])
    milliseconds = 1000 * (time.process_time() - started) / verdicts.size
    print(f"Swapped arm electrodes on {folder.name}; a mean {milliseconds:.1f} ms of CPU a record.\n")
    rows = ([layout, *map(share, verdicts[:, column].T)] for column, layout in enumerate(LAYOUTS))
    print_table(["Layout", "Swapped copies noticed", "False alarms"], rows)


def clinical(folder: Path, every: int) -> None:
    entries = find_records(folder)
    held_out = [entries[number] for number in range(0, len(entries), HELD_OUT_STEP) if number % CLINICAL_STEP]
    labels, refusals, verdicts = [], [], []
    for entry in held_out[::every]:
        record = entry.read()
        signal, rate = record.select(), record.rate
        labels.append(record.labels)
        refusals.append([not judge_quality(show(signal), rate).usable for show in QUALITY_LAYOUTS.values()])
        verdicts.append(swap_verdicts(signal, rate))
    groups = {"All": np.ones(len(labels), bool)}
    groups |= {
        name: np.array([not codes.isdisjoint(each) for each in labels]) for name, codes in GROUPS.items()
    }
    for title, layouts, flags in (
        ("Called unusable", QUALITY_LAYOUTS, np.array(refusals)),
        ("Swapped copies noticed", LAYOUTS, np.array(verdicts)[..., 0]),
        ("False alarms of a swap", LAYOUTS, np.array(verdicts)[..., 1]),
    ):
        print_table([title, *layouts], ([name, *map(share, flags[rows].T)] for name, rows in groups.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graded", type=Path, help="records whose bad ones are labelled unacceptable or ~")
    parser.add_argument(
        "--swapped", type=Path, help="12-lead records, each also judged with its arms swapped"
    )
    parser.add_argument(
        "--clinical", type=Path, help="the fits' clinical folder, for the records they left out"
    )
    parser.add_argument("--every", type=int, default=1, help="use every Nth of those records")
    options = parser.parse_args()
    if not (options.graded or options.swapped or options.clinical):
        parser.error("name at least one of --graded, --swapped and --clinical")
    if options.graded:
        graded(options.graded)
    if options.swapped:
        swapped(options.swapped)
    if options.clinical:
        clinical(options.clinical, options.every)


if __name__ == "__main__":
    main()
