"""How far the readings of `twelvelead classify` agree with the labels.

python -m benchmarks.reading findings FOLDER [--statements TABLE]   the summaries, and each finding
python -m benchmarks.reading pages PAGES                            pages named KIND-NUMBER
python -m benchmarks.reading quality FOLDER                         records labelled (un)acceptable
python -m benchmarks.reading report FILE...                         the time that --report adds
"""

import json
import statistics
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.contradictions import contradictions
from benchmarks.measure import ROOT, run_python
from benchmarks.trials import print_header, print_row
from team_code.cli.running import new_app, run_app
from team_code.interpretation.catalogue import LEVELS, MEASURED
from team_code.interpretation.classes import FEWEST_TO_TRUST
from team_code.models.folder import SHIPPED
from team_code.records.folders import find_records
from team_code.records.folders.added_labels import with_added_labels
from team_code.records.labels import findings as f
from team_code.records.labels.classes import CHALLENGE2020, NAMED_SETS
from team_code.records.labels.diagnoses import name_of
from team_code.running.gathering import labelled_records
from team_code.scoring.metrics import macro_auroc

Item = dict[str, Any]
CLASSES = NAMED_SETS[f.CLINICAL]
BY_RATE = (f.SINUS_RHYTHM, f.SINUS_BRADYCARDIA, f.SINUS_TACHYCARDIA, f.BRADYCARDIA)
BY_NETWORK = [code for code in CHALLENGE2020 if code not in (*BY_RATE, *MEASURED, f.LONG_PR)]
ACUTE = {f.INFARCTION, f.ISCHAEMIA, f.ST_ELEVATION}
app = new_app()


def read_folder(folder: Path, model: Path) -> list[Item]:
    """Through the command itself, in the order of `find_records`. A refused file has only an `error`."""
    command = "-m", "team_code", "classify", folder.resolve(), "--model", model.resolve(), "--json"
    return json.loads(run_python(*command, check=False).output)


def codes_in(item: Item, *fields: str) -> set[str]:
    return {each["code"] for field in fields for each in item.get(field, ())}


def share(count: int, total: int) -> str:
    return f"{count / total:.1%} ({count} of {total})" if total else "–"


@app.command()
def findings(folder: Path, statements: Path | None = None, model: Path = SHIPPED) -> None:
    entries, labels = labelled_records(folder, None)
    own = labels
    if statements:
        entries, labels = with_added_labels(folder, statements, entries, labels)
    added = [set(both) - set(header) for both, header in zip(labels, own, strict=True)]
    items = read_folder(folder, model)
    assert [item["record"] for item in items] == [entry.name for entry in entries]
    truth = np.array(
        [CLASSES.encode([f.PVC if x == f.VENTRICULAR_ECTOPICS else x for x in each]) for each in labels]
    )
    truth[:, CLASSES.columns[f.FIRST_DEGREE_BLOCK]] |= truth[:, CLASSES.columns[f.LONG_PR]]
    print_summaries(items, truth, added)
    print_findings(items, truth, json.loads((model / "model.json").read_bytes())["examples"])


def print_summaries(items: list[Item], truth: np.ndarray, statements: list[set[str]]) -> None:
    summaries = np.array([item["summary"] for item in items])
    print("Summaries:", dict(Counter(summaries.tolist()).most_common()))
    # Where there is a table of statements, only its records are labelled for infarction.
    judged = np.array([bool(each) or not any(statements) for each in statements])
    infarcted = truth[:, CLASSES.columns[f.INFARCTION]] & judged
    chances = np.array([item["probabilities"][f.INFARCTION] for item in items])
    print(f"Infarction AUROC: {macro_auroc(infarcted[judged, None], chances[judged, None]):.3f}")
    print(
        "Infarctions that read as normal:", share((summaries[infarcted] == "normal").sum(), infarcted.sum())
    )
    healthy = summaries[[each == {"NORM", "SR"} for each in statements]]
    print(
        "NORM and SR, read as abnormal or urgent:",
        share(np.isin(healthy, ["abnormal", "urgent"]).sum(), len(healthy)),
    )
    print("NORM and SR, read as normal:", share((healthy == "normal").sum(), len(healthy)))

    labelled = truth[:, [CLASSES.columns[code] for code in BY_NETWORK]]
    stated = np.array([[code in codes_in(item, "diagnoses") for code in BY_NETWORK] for item in items])
    named = stated | [[code in codes_in(item, "possible") for code in BY_NETWORK] for item in items]
    print("Stated findings that the labels confirm:", share((stated & labelled).sum(), stated.sum()))
    print("Labelled findings that are stated:", share((stated & labelled).sum(), labelled.sum()))
    print("Labelled findings that are named:", share((named & labelled).sum(), labelled.sum()))
    faults = [fault for item in items for fault in list(contradictions(item))[:1]]
    print("Readings that contradict themselves:", share(len(faults), len(items)), *faults[:5], end="\n\n")


def print_findings(items: list[Item], truth: np.ndarray, examples: list[int]) -> None:
    print_header(["Finding", "Training", "Labelled", "Stated", "AUROC", "Sensitivity", "PPV", "Named"])
    walls = {own: (code, wall) for code, each in f.WALLS.items() for wall, own in each.items()}
    for code in [*LEVELS, *walls]:
        stated, named = (
            np.array([shows(item, fields, *walls.get(code, (code, ""))) for item in items])
            for fields in (["diagnoses"], ["diagnoses", "possible"])
        )
        column = CLASSES.columns.get(code)
        if column is None:
            print_row(name_of(code), "–", "–", stated.sum(), *["–"] * 4)
            continue
        labelled = truth[:, column]
        auroc = macro_auroc(labelled[:, None], np.array([[item["probabilities"][code]] for item in items]))
        with np.errstate(invalid="ignore"):
            hits, positives = (stated & labelled).sum(), labelled.sum()
            figures = auroc, hits / positives, hits / stated.sum(), (named & labelled).sum() / positives
        print_row(
            name_of(code) + " †" * (examples[column] < FEWEST_TO_TRUST),
            *(examples[column], positives, stated.sum()),
            *(f"{value:.2f}".replace("nan", "–") for value in figures),
        )


def shows(item: Item, fields: list[str], code: str, wall: str) -> bool:
    # The first five letters find "anterior" in "anterolateral" too.
    return any(each["code"] == code and wall[:5] in each["wall"] for field in fields for each in item[field])


@app.command()
def pages(folder: Path, model: Path = SHIPPED) -> None:
    kinds: dict[str, list[Item]] = {}
    for item in read_folder(folder, model):
        kinds.setdefault(Path(item["file"]).stem.rpartition("-")[0], []).append(item)
    print_header(["Pages", "Count", "Infarction, ischaemia or ST elevation stated", "Summaries"])
    for kind, items in kinds.items():
        summaries = Counter(item.get("summary", "refused") for item in items).most_common()
        stated = sum(bool(codes_in(item, "diagnoses") & ACUTE) for item in items)
        print_row(kind, len(items), stated, ", ".join(f"{count} {word}" for word, count in summaries))


@app.command()
def quality(folder: Path, model: Path = SHIPPED) -> None:
    items = read_folder(folder, model)
    unusable = np.array([entry.read_labels() == ("unacceptable",) for entry in find_records(folder)])
    refused = np.array([item.get("summary") == "unreadable" for item in items])
    flagged = np.array(["poor_signal" in item.get("problems", ()) for item in items])
    for name, caught in (("unreadable", refused), ("poor_signal", flagged)):
        print(f"Unusable, given {name}:", share((caught & unusable).sum(), unusable.sum()))
        print(f"Usable, spared {name}:", share((~caught & ~unusable).sum(), (~unusable).sum()))


@app.command()
def report(files: list[Path], release: Path | None = None, repeats: int = 3) -> None:
    """`release` is a checkout of an earlier release, to time beside this one."""
    checkouts = {"this checkout": ROOT} | ({"the release": release} if release else {})
    with tempfile.TemporaryDirectory() as work:
        for file in files:
            for name, where in checkouts.items():
                command = "-m", "team_code", "classify", file.resolve()
                alone, reported = (
                    statistics.median(run_python(*command, *flags, cwd=where).seconds for _ in range(repeats))
                    for flags in ((), ("--report", Path(work, "report.html")))
                )
                print(f"{file.name}, {name}: {alone:.1f} s, and {reported:.1f} s with --report")


if __name__ == "__main__":
    run_app(app)
