"""The speed of inference, and how time and memory grow.

python -m benchmarks.speed driver TEST [--model MODEL]    the driver beside a plain loop, and the hook
python -m benchmarks.speed driver TEST --release FOLDER   the driver beside a checkout of a release
python -m benchmarks.speed scale TEST [--model MODEL]     ten times the records, and a 30-minute record
python -m benchmarks.speed training TRAIN WORK --release FOLDER   the default training beside a release's
python -m benchmarks.speed preparing TRAIN                memory for all of it, and for a quarter
"""

import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from scipy.io import loadmat

import team_code
from benchmarks.measure import ROOT, run_python, time_python
from benchmarks.trials import link_records
from run_12ECG_classifier import load_12ECG_model, run_12ECG_classifier
from team_code.cli.running import new_app, run_app
from team_code.errors import InputError
from team_code.models.folder import SHIPPED
from team_code.records.folders import find_records
from team_code.records.writing import write_record

PLAIN_LOOP = """
import sys
from pathlib import Path
import team_code
from team_code.records.folders import find_records
from team_code.records.outputs import write_output
model = team_code.load_model(sys.argv[1])
model.method.options = model.method.options.changed({"mixed_precision": False})
model.method.folded = model.method.members()
for entry in find_records(sys.argv[2]):
    labels, chances = model.answers([model.method.prepare(entry.read())])
    path = Path(sys.argv[3], entry.key + ".csv")
    write_output(path, entry.name, model.classes, labels[0], chances[0])
"""
PREPARE = """
import sys
from pathlib import Path
from team_code.running.gathering import ReadOptions, Run, fill_cache
from team_code.workflows.train import Settings, plan
method, entries, _ = plan(Path(sys.argv[1]), None, Settings())
fill_cache(Path(sys.argv[2]), method, entries, ReadOptions(), Run())
"""
app = new_app()


@app.command()
def driver(
    test: Path,
    model: Path = SHIPPED,
    release: Path | None = None,
    repeats: Annotated[int, typer.Option(min=1)] = 5,
) -> None:
    if release:
        beside_release(test.resolve(), model.resolve(), release.resolve(), repeats)
        return
    entries = find_records(test)
    for name, program in {"driver.py": ["driver.py"], "plain loop": ["-c", PLAIN_LOOP]}.items():
        with tempfile.TemporaryDirectory() as outputs:
            cost = run_python(*program, model.resolve(), test.resolve(), outputs)
            scored = team_code.evaluate(test, outputs).challenge_metric
        print(
            f"{name}: {len(entries) / cost.seconds:.0f} records/s, {cost.peak_gb:.2f} GB, score {scored:.4f}"
        )

    loaded, milliseconds = load_12ECG_model(str(model)), []
    for entry in (entry for entry in entries if entry.source == "JS"):  # 10 s at 500 Hz
        data = loadmat(entry.path.with_suffix(".mat"))["val"].astype(float)
        lines, started = entry.path.read_text().splitlines(), time.perf_counter()
        run_12ECG_classifier(data, lines, loaded)
        milliseconds.append(1000 * (time.perf_counter() - started))
    print("hook: median {:.1f} ms, 95% under {:.1f} ms".format(*np.percentile(milliseconds, [50, 95])))
    seconds = statistics.median(run_python("-m", "team_code", "--help").seconds for _ in range(5))
    print(f"--help: {seconds:.2f} s")


def beside_release(test: Path, model: Path, release: Path, repeats: int) -> None:
    """Time this driver and a release's in turns, so that changes in the machine's load affect both."""
    if not (release / "driver.py").is_file():
        raise InputError(f"{release}: has no driver.py. Name a checkout of the release.")
    # Python looks in a script's own folder first, so each driver imports the package beside it.
    checkouts = {"release": (release, release / SHIPPED.relative_to(ROOT)), "this checkout": (ROOT, model)}
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as work:
        for repeat in range(repeats):
            for name in sorted(checkouts, reverse=repeat % 2 == 1):
                root, folder = checkouts[name]
                outputs = Path(work, name, str(repeat))
                times[name].append(time_python("driver.py", folder, test, outputs, root=root))
        for name, runs in times.items():
            seconds, cpu_seconds = np.median(runs, axis=0)
            scores = team_code.evaluate(test, Path(work, name, "0"))
            print(
                f"{name}: {seconds:.1f} s, {scores.records / seconds:.0f} records/s, "
                f"{cpu_seconds:.1f} s of CPU, score {scores.challenge_metric:.4f}"
            )
    ratios = np.divide(times["release"], times["this checkout"])[:, 0]
    print(
        f"{np.median(ratios):.2f} times as fast ({ratios.min():.2f} to {ratios.max():.2f} in {repeats} pairs)"
    )


@app.command()
def scale(test: Path, model: Path = SHIPPED) -> None:
    entries = find_records(test)
    with tempfile.TemporaryDirectory(dir=test.resolve().parent) as work:
        for copy in range(10):
            link_records(entries, Path(work, "tenfold", str(copy)))
        record = next(entry for entry in entries if entry.source == "JS").read()
        write_record(replace(record, signal=np.tile(record.signal, 180)), Path(work, "30 minutes"))
        for folder in (test.resolve(), Path(work, "tenfold"), Path(work, "30 minutes")):
            cost = run_python("driver.py", model.resolve(), folder, Path(work, "out", folder.name))
            print(f"{folder.name}: {cost.seconds:.1f} s, {cost.peak_gb:.2f} GB")


@app.command()
def training(train: Path, work: Path, release: Path | None = None) -> None:
    """WORK keeps the models, as `default` and `release`."""
    for name, root in {"default": ROOT, **({"release": release} if release else {})}.items():
        cost = run_python("train_model.py", train.resolve(), work.resolve() / name, cwd=root)
        print(f"{name}: {cost.seconds / 60:.1f} min, {cost.peak_gb:.2f} GB", flush=True)


@app.command()
def preparing(train: Path) -> None:
    with tempfile.TemporaryDirectory(dir=train.resolve().parent) as work:
        for folder in (link_records(find_records(train)[::4], Path(work, "quarter")), train.resolve()):
            cost = run_python("-c", PREPARE, folder, Path(work, "cache.h5"))
            print(f"{folder.name}: {cost.seconds:.0f} s, {cost.peak_gb:.2f} GB")


if __name__ == "__main__":
    run_app(app)
