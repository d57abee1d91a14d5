"""How well each measurement picks out its diagnosis: python -m benchmarks.measurements DATA

With --criteria STATEMENTS, it instead counts how often each criterion is met under PTB-XL's statements.
"""

import argparse
import csv
import time
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from team_code.clinical import criteria
from team_code.clinical.analysis import analyse
from team_code.clinical.st_criteria import ST_DEPRESSION, ST_ELEVATION
from team_code.features.measurements import measure_features
from team_code.records.folders import find_records
from team_code.records.labels.diagnoses import name_of
from team_code.records.reader import read_record
from team_code.records.record import Signal
from team_code.signals.filters import band_limit, resample

NORMAL = ("426783006",)
# The diagnosis, its codes, the measurement, and whether the diagnosis raises (1) or lowers (-1) it.
CHECKS = (
    ("First-degree AV block", {"270492004", "164947007"}, "pr_ms", 1),
    ("Left bundle branch block", {"164909002"}, "qrs_ms", 1),
    ("Right bundle branch block", {"713427006", "59118001"}, "qrs_ms", 1),
    ("Prolonged QT", {"111975006"}, "qtc_ms", 1),
    ("Left axis deviation", {"39732003"}, "axis_degrees", -1),
    ("Right axis deviation", {"47665007"}, "axis_degrees", 1),
    ("Low QRS voltage", {"251146004"}, "limb_voltage_mv", -1),
    ("Left ventricular hypertrophy", {"164873001"}, "sokolow_lyon_mv", 1),
    ("Sinus tachycardia", {"427084000"}, "heart_rate", 1),
    ("Atrial fibrillation", {"164889003"}, "rr_irregularity", 1),
    ("Premature atrial contraction", {"284470004", "63593006"}, "premature_narrow", 1),
    ("Premature ventricular contraction", {"164884008", "427172004", "17338001"}, "premature_wide", 1),
)
# Each criterion's code, and the statements that name its finding. PTB-XL has none that fits the last four.
STATEMENTS = {
    ST_ELEVATION: ("STE_",),
    ST_DEPRESSION: ("STD_", "INJAS", "INJAL", "INJIN", "INJIL", "INJLA"),
    criteria.COMPLETE_BLOCK: ("3AVB",),
    criteria.SECOND_DEGREE_BLOCK: ("2AVB",),
    criteria.FIRST_DEGREE_BLOCK: ("1AVB",),
    criteria.SVT: ("PSVT", "SVTAC"),
    criteria.LONG_QT: ("LNGQT",),
    criteria.LOW_VOLTAGE: ("LVOLT",),
    criteria.LEFT_AXIS: ("LAFB",),
    criteria.RIGHT_AXIS: ("LPFB",),
    criteria.SHORT_PR: (),
    criteria.BRADYCARDIA: (),
    criteria.VENTRICULAR_TACHYCARDIA: (),
    criteria.PAUSE: (),
}
MOST_LABELLED, MOST_NORMAL = 80, 1500


def layouts(signal: Signal) -> dict[str, Signal]:
    limbs, paper = signal.copy(), signal.copy()
    limbs[6:] = np.nan
    printed = np.arange(signal.shape[1]) // 250 == np.arange(12)[:, None] // 3
    printed[1, :1000] = True
    paper[~printed] = np.nan
    return {"12 leads": signal, "Limb leads": limbs, "Paper layout": paper}


def values_of(measured: list[dict[str, float]], name: str) -> np.ndarray:
    return np.array([each[name] for each in measured], float)


def auroc(values: np.ndarray, present: np.ndarray) -> str:
    """A record that could not be measured counts too, with the median value."""
    if np.isnan(values).all() or present.all() or not present.any():
        return "n/a"
    return f"{roc_auc_score(present, np.nan_to_num(values, nan=np.nanmedian(values))):.3f}"


def print_criteria(data: Path, table: Path) -> None:
    paths = {entry.path.stem: entry.path for entry in find_records(data)}
    with table.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] in paths]
    labels = {row["record"]: set(row["labels"].split(",")) for row in rows}

    @cache
    def certainties(name: str) -> dict[str, bool]:
        record = read_record(paths[name])
        met = criteria.apply_criteria(analyse(record.select(), record.rate), record.age, record.sex)
        return {criterion.code: criterion.certain for criterion in met}

    def counts(code: str, names: list[str]) -> str:
        found = [certainties(name).get(code) for name in names]
        return f"{found.count(True)} (+{found.count(False)}) of {len(found)}" if names else ""

    normal = [name for name in labels if labels[name] == {"NORM", "SR"}][-MOST_NORMAL:]
    print("Records on which each criterion is certain, and in brackets only worth a look.\n")
    print("| Criterion | Statements | With them | NORM and SR alone |\n" + "| --- " * 4 + "|")
    for code, statements in STATEMENTS.items():
        labelled = [name for name in labels if not labels[name].isdisjoint(statements)][-MOST_LABELLED:]
        cells = [name_of(code), ", ".join(statements), counts(code, labelled), counts(code, normal)]
        print("| " + " | ".join(cells) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--every", type=int, default=1, help="use every Nth record")
    parser.add_argument("--criteria", type=Path, metavar="STATEMENTS", help="a CSV of records and labels")
    options = parser.parse_args()
    if options.criteria:
        print_criteria(options.data, options.criteria)
        return
    labels, seconds = [], []
    measured: dict[str, list[dict[str, float]]] = {}
    for entry in find_records(options.data)[:: options.every]:
        record = read_record(entry.path)
        labels.append(record.labels)
        signal = band_limit(resample(record.select(), record.rate, 100), 100, None, 40)
        for layout, shown in layouts(signal).items():
            started = time.process_time()
            measured.setdefault(layout, []).append(measure_features(shown, 100)[0])
            seconds.append(time.process_time() - started)

    normal = np.array([codes == NORMAL for codes in labels])
    print(f"{len(labels)} records; a median {1000 * np.median(seconds):.1f} ms of CPU each.\n")
    print("| Diagnosis | Records | Measurement | Median, sinus rhythm alone | Median, diagnosed |", end="")
    print("".join(f" AUROC, {layout.lower()} |" for layout in measured) + "\n" + "| --- " * 8 + "|")
    for diagnosis, codes, name, sign in CHECKS:
        present = np.array([not codes.isdisjoint(each) for each in labels])
        values = values_of(measured["12 leads"], name)
        medians = [
            f"{np.nanmedian(values[group]):.3g}" if group.any() else "n/a" for group in (normal, present)
        ]
        scores = [auroc(sign * values_of(each, name), present) for each in measured.values()]
        print("| " + " | ".join([diagnosis, str(present.sum()), f"`{name}`", *medians, *scores]) + " |")


if __name__ == "__main__":
    main()
