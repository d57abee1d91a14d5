"""Record what a release does, for later releases to be tested against.

Run it once for each release, in a checkout of that release, and never change what it wrote:

    PYTHONPATH=. python TESTS/released/make.py TESTS/released/VERSION

Every record is simulated.
"""

import json
import runpy
import sys
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

import team_code
from team_code.methods.registry import METHODS, method_type
from team_code.records.writing import write_record
from team_code.signals.simulation import simulate_record

PVC, VENTRICULAR_ECTOPICS = "427172004", "164884008"
TWO = "426783006,39732003"
RESNET = {"width": 1, "kernel": 3, "rate": 50, "epochs": 6, "learning_rate": 0.02}
LSTM = RESNET | {"hidden": 2, "rate": 20}
CWT = {"filters": 2, "epochs": 3, "rows": 8, "columns": 96}
DISEASES = {"most_channels": 4, "hidden": 8, "epochs": 10, "epoch_size": 64, "learning_rate": 0.02}
FUSION = {"members": 1, "width": 6, "epochs": 4}
# Each folder's method, preset, classes and options.
MODELS = {
    "fusion": ("fusion", "compact", "challenge2020", FUSION | {"validation_share": 0.42}),
    "fusion-extra-labels": (
        "fusion",
        "paper",
        "clinical",
        FUSION | {"extra_labels": True, "by_the_book": False},
    ),
    "fusion-one-label": ("fusion", "compact", "urgent7", FUSION | {"design": "signal"}),
    "se-resnet34": ("se-resnet34", "compact", TWO, RESNET),
    "resnet34": ("resnet34", "paper", "urgent7", RESNET),
    "resnet50": ("resnet50", "compact", TWO, RESNET),
    "resnet50-lightgbm": ("resnet50-lightgbm", "compact", TWO, RESNET | {"rounds": 8}),
    "beat-cwt": ("beat-cwt", "compact", "cpsc9", CWT),
    "beat-cwt-paper": ("beat-cwt", "paper", TWO, CWT | {"rows": 24, "voices": 6, "learning_rate": 0.01}),
    "cnn-dig": ("cnn-dig", "compact", TWO, DISEASES),
    "cnn-dig-paper": ("cnn-dig", "paper", TWO, DISEASES | {"dropout": 0.05, "epochs": 20}),
    "resnet-lstm": ("resnet-lstm", "compact", TWO, LSTM),
    "lead-resnet": ("lead-resnet", "compact", TWO, LSTM),
    "lstm": ("lstm", "compact", TWO, LSTM),
    "random-forest": ("random-forest", "compact", TWO, {"trees": 4, "depth": 4}),
    "xgboost": ("xgboost", "compact", TWO, {"trees": 4, "depth": 2}),
    "cnn-ima": ("cnn-ima", "compact", TWO, DISEASES | {"height": 64, "width": 128}),
    "cnn-ima-paper": ("cnn-ima", "paper", TWO, DISEASES | {"height": 64, "width": 128, "kernel": 3}),
    "strip-resnet": (
        *("strip-resnet", "compact", TWO),
        {"width": 1, "kernel": 3, "dense": 16, "epochs": 6, "learning_rate": 0.02, "augment": False}
        | {"unfrozen_learning_rate": 0.01},
    ),
}


def write_hospitals(folder, records):
    """Two sources. The second has less gain, and codes a PVC as PTB-XL does."""
    for number in range(records):
        record = simulate_record(f"T{number:03d}", 1)
        if number % 2:
            labels = tuple(VENTRICULAR_ECTOPICS if label == PVC else label for label in record.labels)
            record = replace(record, signal=0.6 * record.signal, labels=labels)
        write_record(record, folder / "ab"[number % 2])


def write_patients(folder):
    """A usual record, a long one at a low rate, and one with two leads, a gap, and no age or sex."""
    simulated = (simulate_record(f"R{number}", 2) for number in range(1000))
    usual = next(each for each in simulated if {PVC, "39732003"} <= set(each.labels))
    long = next(each for each in simulated if each.labels[0] == "426177001")
    short = next(each for each in simulated if each.labels[0] == "164889003")
    gap = short.signal[:2, :4000].copy()
    gap[1, 1000:1200] = np.nan
    write_record(replace(usual, name="usual"), folder)
    write_record(replace(long, name="long", signal=0.6 * np.tile(long.signal[:, ::4], 3), rate=125), folder)
    write_record(replace(short, name="two-leads", signal=gap, leads=("I", "II"), age=None, sex=None), folder)


def answers(folder, patients, outputs):
    model = team_code.load_model(folder, device="cpu")
    paths = sorted(patients.glob("*.hea"))
    probabilities = model.probabilities([team_code.read_record(path) for path in paths])
    assert team_code.predict(model, patients, outputs) == []
    return {
        "probabilities": probabilities.round(7).tolist(),
        "decisions": model.decide(probabilities).astype(int).tolist(),
        "outputs": {
            path.stem: (outputs / f"{path.stem}.csv").read_text("utf-8").splitlines() for path in paths
        },
    }


def write_json(path, table):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(release, work):
    assert Path(team_code.__file__).parent.parent == Path.cwd(), "run this in the release's checkout"
    assert {method for method, *_ in MODELS.values()} == set(METHODS)
    write_hospitals(work / "many", 520)
    write_hospitals(work / "few", 48)
    write_patients(release / "records")
    expected = {}
    for name, (method, preset, classes, options) in MODELS.items():
        data, folder = work / ("many" if method == "fusion" else "few"), release / "models" / name
        if not folder.exists():
            team_code.train(data, folder, method=method, preset=preset, classes=classes, options=options)
        expected[name] = answers(folder, release / "records", work / name)
    write_json(release / "answers.json", expected)
    interface = runpy.run_path(str(Path(__file__).with_name("interface.py")))
    write_json(release / "signatures.json", interface["signatures"]())
    write_json(release / "commands.json", interface["commands"]())
    write_json(release / "routes.json", interface["routes"]())
    options = {name: asdict(method_type(name).presets["compact"]) for name in METHODS}
    write_json(release / "options.json", options)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))
