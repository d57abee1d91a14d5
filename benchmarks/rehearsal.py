"""A stand-in for the 2020 training set, through the 2020 training hook: its time, memory and disk.

python -m benchmarks.rehearsal DATA/train WORK [--minutes 60] [--share 1]

The stand-in has the real set's six folders and 43,101 records, at 500 Hz, with 74 of 30 minutes. They are
varied copies of DATA's records, so the model's scores mean nothing. WORK keeps them for a second call.
"""

import json
import math
import shutil
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from joblib import Parallel, delayed

from benchmarks.measure import Cost, run_python
from benchmarks.trials import print_header, print_row
from team_code.cli.running import run_command
from team_code.records.folders import find_records
from team_code.records.folders.entry import Entry
from team_code.records.writing import write_record
from team_code.signals.filters import resample
from team_code.workflows.train import work_folder

RATE = 500
# Each folder's number of records, the prefix of those that it is copied from, and their length in seconds.
FOLDERS = {
    "cpsc_2018": (6877, "A", None),
    "cpsc_2018_extra": (3453, "A", None),
    "st_petersburg_incart": (74, "JS", 1800),
    "ptb": (516, "HR", 110),
    "ptb-xl": (21837, "HR", None),
    "georgia": (10344, "JS", None),
}
# The hook takes no flags, so it is pointed at a settings file of the rehearsal's own.
HOOK = """
import sys
from pathlib import Path
from team_code.models import settings
from train_12ECG_classifier import train_12ECG_classifier

settings.SETTINGS_FILE = Path(sys.argv[3])
train_12ECG_classifier(sys.argv[1], sys.argv[2])
"""


def write_copy(entry: Entry, number: int, seconds: int | None, folder: Path) -> None:
    """With its own gain and noise, so that it is not taken for a duplicate."""
    record, random = entry.read(), np.random.default_rng([number, *folder.name.encode()])
    signal = resample(record.signal, record.rate, RATE)
    if seconds:
        signal = signal.take(np.arange(seconds * RATE), axis=1, mode="wrap")
    signal = signal * random.uniform(0.9, 1.1) + 0.005 * random.standard_normal(signal.shape, np.float32)
    name = f"{folder.name}-{number:05d}"
    write_record(replace(record, name=name, signal=signal, rate=RATE, labels=entry.read_labels()), folder)


def write_stand_in(data: Path, stand_in: Path, share: float) -> None:
    entries, copies = find_records(data), []
    for folder, (records, prefix, seconds) in FOLDERS.items():
        originals = [entry for entry in entries if entry.name.startswith(prefix)] or entries
        for number in range(math.ceil(records * share)):
            if not (stand_in / folder / f"{folder}-{number:05d}.hea").is_file():
                original = originals[number % len(originals)]
                copies.append(delayed(write_copy)(original, number, seconds, stand_in / folder))
    Parallel(-1 if len(copies) > 1000 else 1)(copies)


def gigabytes(folder: Path) -> float:
    total = 0
    for path in folder.rglob("*"):
        with suppress(OSError):  # A checkpoint may be replaced meanwhile.
            total += path.stat().st_size
    return total / 1e9


def train_through_hook(stand_in: Path, model: Path, settings: Path) -> tuple[Cost, float]:
    """Train, and return the time and memory, and the peak size in GB of the cache and checkpoints."""
    sizes, finished = [0.0], threading.Event()

    def watch() -> None:
        while not finished.wait(1):
            with suppress(OSError):  # The folder goes when the model is saved.
                sizes.append(gigabytes(work_folder(model)))

    threading.Thread(target=watch, daemon=True).start()
    try:
        return run_python("-c", HOOK, stand_in, model, settings), max(sizes)
    finally:
        finished.set()


def rehearsal(
    data: Path,
    work: Path,
    minutes: float = 60,
    share: Annotated[float, typer.Option(min=0.001, max=1, help="Of each folder's records.")] = 1,
    method: str = "fusion",
    preset: str = "compact",
) -> None:
    work = work.resolve()
    stand_in, model, settings = work / f"stand-in-{share:g}", work / "rehearsal", work / "rehearsal.toml"
    write_stand_in(data, stand_in, share)
    settings.write_text(f'method = "{method}"\npreset = "{preset}"\ntime_limit = {minutes}\n')
    shutil.rmtree(work_folder(model), ignore_errors=True)  # A resumed run would look cheaper than it is.
    cost, disk = train_through_hook(stand_in, model, settings)
    saved = json.loads((model / "model.json").read_text())
    used = saved["training"]["records"] + saved["validation"].get("records", 0)
    print_header(
        ["Method", "Records", "Used", "Data", "Time limit", "Time", "Memory", "Cache and checkpoints"]
    )
    print_row(
        *(f"`{method}`, `{preset}`", f"{len(list(stand_in.rglob('*.hea'))):,}", f"{used:,}"),
        *(f"{gigabytes(stand_in):.2f} GB", f"{minutes:g} min", f"{cost.seconds / 60:.1f} min"),
        *(f"{cost.peak_gb:.1f} GB", f"{disk:.2f} GB"),
    )


if __name__ == "__main__":
    run_command(rehearsal)
