"""The table of methods: each is trained on `train` and scored on `test`.

python -m benchmarks.methods DATA WORK [ROW...]

WORK keeps the models, so a second call trains only what is missing. A second table compares each
method with those of its rivals that are among the rows.
"""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from joblib import Parallel, delayed

import team_code
from benchmarks.trials import Trial, drive, figure, lead, print_header, print_row, train_once
from team_code.cli.running import run_command
from team_code.errors import InputError
from team_code.methods.cnn_ima import PAGE_SIZE
from team_code.methods.strip_resnet import StripResNet
from team_code.paper.drawing import draw_page
from team_code.paper.drawing.photo import imitate_photo
from team_code.paper.images import save_image
from team_code.records.folders import find_records
from team_code.records.folders.entry import Entry
from team_code.workflows.evaluate import Answers, load_answers

AF = "164889003"
ONE_MEMBER = ("--set", "members=1", "--set", "epochs=8")
SHARED = ("--preset", "shared")
TRIALS = {
    "fusion": Trial("fusion"),
    "se-resnet34": Trial("se-resnet34", published="0.653"),
    "resnet34": Trial("resnet34", published="0.630"),
    "resnet50": Trial("resnet50", published="0.594"),
    "resnet50-lightgbm": Trial("resnet50-lightgbm", published="0.624"),
    "fusion-cpsc9": Trial("fusion", "cpsc9", "auroc", flags=ONE_MEMBER),
    "cnn-dig": Trial("cnn-dig", "cpsc9", "auroc", "0.91"),
    "resnet-lstm": Trial("resnet-lstm", "cpsc9", "auroc", "accuracy 0.81 on `urgent7`"),
    **{name: Trial(name, "cpsc9", "auroc") for name in ("lead-resnet", "lstm", "random-forest", "xgboost")},
    "beat-cwt": Trial("beat-cwt", "cpsc9", "auroc", "Fβ 0.654, Gβ 0.372"),
    "se-resnet34-shared": Trial("se-resnet34", flags=SHARED),
    "resnet-lstm-shared": Trial("resnet-lstm", "cpsc9", "auroc", flags=SHARED),
    "beat-cwt-shared": Trial("beat-cwt", "cpsc9", "auroc", flags=SHARED),
    "cnn-dig-af": Trial("cnn-dig", AF, "auroc", "0.96"),
    "cnn-ima": Trial("cnn-ima", AF, "auroc", "0.94 clean, 0.96 distorted"),
    "strip-resnet": Trial("strip-resnet", "af2017", "af_f1", "0.78, of three classes or four", prefix="af-"),
    "fusion-af": Trial("fusion", AF, "auroc", flags=ONE_MEMBER),
    "fusion-af2017": Trial("fusion", "af2017", "af_f1", flags=ONE_MEMBER, prefix="af-"),
}
# Each paper ranks its method above these.
BASELINES = {
    "se-resnet34": ("resnet34", "resnet50", "resnet50-lightgbm"),
    "resnet-lstm": ("lead-resnet", "lstm", "random-forest", "xgboost"),
    "cnn-dig-af": ("cnn-ima",),
}
SAME_TASK = {
    "fusion": ("se-resnet34",),
    "fusion-cpsc9": ("cnn-dig", "resnet-lstm", "beat-cwt"),
    "fusion-af": ("cnn-ima",),
    "fusion-af2017": ("strip-resnet",),
}


def save_photo(entry: Entry, seed: int, folder: Path) -> None:
    page = draw_page(entry.read(), size=PAGE_SIZE).image
    save_image(imitate_photo(page, seed), folder / f"{entry.name}.jpg", 130)


def on_photos(model: Path, test: Path, work: Path) -> Answers:
    entries, folder, table = find_records(test), work / "photos", work / "photos.csv"
    if not table.is_file():
        Parallel(-1)(delayed(save_photo)(entry, seed, folder) for seed, entry in enumerate(entries))
        with table.open("w", newline="") as file:
            csv.writer(file).writerows((entry.name, ",".join(entry.read_labels())) for entry in entries)
    return drive(model, folder, work / f"{model.name}-photos.out", classes=AF, labels=table)[0]


def on_raw_signals(folder: Path, test: Path, work: Path) -> Answers:
    """strip-resnet's first network, which never saw a plot."""
    model = team_code.load_model(folder)
    assert isinstance(model.method, StripResNet)
    model.method.options = replace(model.method.options, plotted=False)
    model.method.network.reads_plots = False
    team_code.predict(model, test, work / "raw.out")
    return load_answers(test, work / "raw.out", classes="af2017")


def remarks(trial: Trial, answers: Answers, model: Path, test: Path, work: Path) -> str:
    if trial.method == "cnn-ima":
        return f"on simulated photos {figure(on_photos(model, test, work), 'auroc')}"
    if trial.classes == AF:
        return f"AUPRC {figure(answers, 'auprc')}"
    if trial.method == "strip-resnet":
        raw = figure(on_raw_signals(model, test, work), "af_f1")
        return f"four classes {figure(answers, 'f_measure')}; raw signals {raw}"
    if trial.classes == "af2017":
        return f"four classes {figure(answers, 'f_measure')}"
    others = {"Fβ": "f_beta", "Gβ": "g_beta"} if trial.classes == "cpsc9" else {"AUROC": "auroc"}
    return ", ".join(f"{title} {figure(answers, metric).split()[0]}" for title, metric in others.items())


def print_comparisons(found: dict[str, Answers]) -> None:
    print()
    print_header(["Method", "Rival", "Lead", "Result", "The paper's ranking"])
    for name, rivals in (BASELINES | SAME_TASK).items():
        for rival in (rival for rival in rivals if name in found and rival in found):
            gap = lead(found[name], found[rival], TRIALS[name].metric)
            outcome = "ahead" if gap.low > 0 else "behind" if gap.high < 0 else "within noise"
            claim = {"ahead": "holds", "behind": "is reversed", "within noise": "is not shown"}[outcome]
            interval = f"{gap.value:+.3f} ({gap.low:+.3f} to {gap.high:+.3f})"
            print_row(f"`{name}`", f"`{rival}`", interval, outcome, claim if name in BASELINES else "")


def methods(
    data: Path,
    work: Path,
    rows: Annotated[list[str] | None, typer.Argument()] = None,
    minutes: Annotated[float | None, typer.Option(help="A time limit for each training.")] = None,
) -> None:
    if unknown := set(rows or ()) - TRIALS.keys():
        raise InputError(f"no row '{unknown.pop()}'. Choose from: {', '.join(TRIALS)}.")
    data, work = data.resolve(), work.resolve()
    print_header(["Method", "Classes", "Score", "Also", "Published", "Training", "Records/s", "Size"])
    found = {}
    for name in rows or TRIALS:
        trial, model = TRIALS[name], work / name
        if minutes:
            trial = replace(trial, flags=(*trial.flags, "--time-limit", minutes))
        cost, test = train_once(trial, data / f"{trial.prefix}train", model), data / f"{trial.prefix}test"
        answers, speed = drive(model, test, work / f"{name}.out", classes=trial.classes)
        found[name] = answers
        print_row(
            *(f"`{name}`", f"`{trial.classes}`", figure(answers, trial.metric)),
            *(remarks(trial, answers, model, test, work), trial.published),
            *(f"{cost['minutes']:.1f} min, {cost['peak_gb']:.1f} GB", f"{speed:.0f}"),
            f"{sum(path.stat().st_size for path in model.iterdir()) / 1e6:.1f} MB",
        )
    print_comparisons(found)


if __name__ == "__main__":
    run_command(methods)
