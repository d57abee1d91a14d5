"""Programs written from the docs of release 0.1.0. They may be added to, and never changed."""

import json
import logging
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.io import loadmat
from torch import nn

import team_code
from team_code.learning.devices import Arrays
from team_code.learning.recipe import Recipe
from team_code.methods.inputs import first_ten_seconds
from team_code.methods.network_method import NetworkMethod
from team_code.methods.registry import METHODS
from team_code.records.record import Record

RELEASE = Path(__file__).parent / "0.1.0"
RECORDS, FUSION = RELEASE / "records", RELEASE / "models" / "fusion"
USUAL = RECORDS / "usual.hea"
ANSWERS = json.loads((RELEASE / "answers.json").read_text("utf-8"))["fusion"]
CLASSES, LABELS, PROBABILITIES = (line.split(",") for line in ANSWERS["outputs"]["usual"][1:])
PROBABILITIES = pytest.approx(list(map(float, PROBABILITIES)), abs=2e-4)
METRICS = {"auroc", "auprc", "accuracy", "f_measure", "f_beta", "g_beta", "challenge_metric"}
DIAGNOSIS = {"code": str, "name": str, "probability": float, "label": bool, "rare": bool}
MEASUREMENTS = {
    *("beats", "heart_rate", "rr_irregularity", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "axis_degrees"),
    *("limb_voltage_mv", "chest_voltage_mv", "sokolow_lyon_mv", "premature_narrow", "premature_wide"),
}


@pytest.fixture
def twelvelead(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with `data` and `fusion` in it, and return what it printed."""
    from team_code.cli.app import app

    shutil.copytree(RECORDS, tmp_path / "data")
    shutil.copytree(FUSION, tmp_path / "fusion")
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert not app(line.split(), standalone_mode=False)
        return capsys.readouterr().out

    return run


def test_classify_with_the_shipped_model():
    result = team_code.classify(str(USUAL))
    assert result.name == "usual" and result.diagnoses and "Heart rate" in str(result)
    for diagnosis in (*result.diagnoses, *result.classes):
        assert all(isinstance(getattr(diagnosis, field), kind) for field, kind in DIAGNOSIS.items())
    assert all(hasattr(result.measurements, field) for field in MEASUREMENTS)
    assert all(isinstance(warning, str) for warning in result.warnings)
    assert team_code.load_model().classes[:24] == tuple(CLASSES)


def test_classify_with_a_model_folder(twelvelead):
    record = team_code.read_record(USUAL, rate=None, unit=None)
    result = team_code.classify(record, model=team_code.load_model(FUSION, device="cpu"))
    chances = [each.probability for each in result.classes]
    assert chances == sorted(chances, reverse=True)
    assert [
        {each.code: each.probability for each in result.classes}[code] for code in CLASSES
    ] == PROBABILITIES
    [item] = json.loads(twelvelead("classify data/usual.hea --model fusion --device cpu --json"))
    for each in (item, result.to_json()):
        assert {"record", "diagnoses", "probabilities", "measurements", "warnings"} <= each.keys()
        assert [each["probabilities"][code] for code in CLASSES] == PROBABILITIES
        assert each["measurements"].keys() >= MEASUREMENTS
        assert all(diagnosis.keys() >= DIAGNOSIS.keys() for diagnosis in each["diagnoses"])
    assert item["file"] == str(Path("data/usual.hea"))
    twelvelead("classify data/usual.hea --model fusion --report usual.html")
    assert "<html" in Path("usual.html").read_text("utf-8")


def test_a_record_and_the_one_error():
    record = team_code.read_record(RECORDS / "two-leads.hea")
    assert (record.leads[:2], record.rate, record.age, record.sex) == (("I", "II"), 500, None, None)
    assert record.signal.shape == (len(record.leads), 4000) and np.isnan(record.signal[:2]).sum() == 200
    assert record.labels[0] == "164889003" and isinstance(record.warnings, tuple)
    with pytest.raises(team_code.InputError):
        team_code.read_record(RECORDS / "absent.hea")


def test_train_predict_and_score(cohort, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("twelvelead"), "handlers", [caplog.handler])
    with caplog.at_level(logging.INFO, "twelvelead"):
        model = team_code.train(
            *(str(cohort), str(tmp_path / "model")),
            **{"method": "se-resnet34", "preset": "compact", "classes": "challenge2020", "labels": None},
            **{"time_limit": 5, "seed": 1, "device": "cpu", "options": {"epochs": 1, "width": 2}},
        )
    assert caplog.messages and model.validation.keys() >= METRICS
    assert team_code.predict(model, str(RECORDS), str(tmp_path / "out"), device="cpu") == []
    scores = team_code.evaluate(RECORDS, tmp_path / "out", classes="challenge2020", labels=None, weights=None)
    assert all(isinstance(getattr(scores, name), float) for name in METRICS)
    assert scores.per_class and scores.to_json().keys() >= METRICS | {"headline", "per_class", "confusion"}
    probabilities = model.probabilities([team_code.read_record(USUAL)])
    assert probabilities.shape == model.decide(probabilities).shape == (1, len(model.classes))


def test_the_hooks_of_both_years():
    from run_12ECG_classifier import load_12ECG_model, run_12ECG_classifier

    adc, header = loadmat(USUAL.with_suffix(".mat"))["val"], USUAL.read_text("utf-8")
    expected = (CLASSES, list(map(int, LABELS)), PROBABILITIES)
    assert team_code.run_model(team_code.load_model(str(FUSION), ("I", "II")), header, adc) == expected
    model = load_12ECG_model(str(FUSION))
    labels, scores, classes = run_12ECG_classifier(adc.astype(float), header.splitlines(True), model)
    assert (classes, labels, scores) == expected


def test_paper(tmp_path):
    from team_code.paper.drawing import draw_page
    from team_code.paper.photo import imitate_photo
    from team_code.paper.strips import draw_strip, read_strip

    record = team_code.read_record(USUAL)
    team_code.render(record, str(tmp_path / "page.png"), layout="3x4+II", photo=False, seed=0)
    page = team_code.digitize(str(tmp_path / "page.png"), layout=None, speed=25, gain=10)
    assert (page.layout, page.record.signal.shape, page.overlay.ndim) == ("3x4+II", (12, 5000), 3)
    assert 0.5 < page.confidence["II"] <= 1
    drawn = draw_page(record, "6x2", size=(675, 1450), with_mask=True)
    assert drawn.image.shape == (675, 1450, 3) and imitate_photo(drawn.image, seed=0).ndim == 3
    x, y = drawn.geometry.point(drawn.geometry.segments[0], seconds=1.2)
    assert 0 < x < 1450 and 0 < y < 675
    assert len(read_strip(draw_strip(record.signal[1], record.rate))) == pytest.approx(1500, abs=2)


def test_measurements_beats_and_scalograms():
    from team_code.records.reader import read_record
    from team_code.signals.beats import beat_windows, confirmed_beats, detect_beats
    from team_code.signals.measurements import FEATURES, measure
    from team_code.signals.scalogram import colourise, morlet_scalogram

    record = read_record(str(RECORDS / "long.hea"))
    signal = record.select()
    measured = measure(signal, record.rate)
    assert 40 < measured.heart_rate < 60 and measured.qtc_ms > 0
    assert measured.to_json().keys() >= MEASUREMENTS and dict(measured.rows())["Heart rate"]
    assert len(measured.vector()) == len(FEATURES) == 100
    peaks = confirmed_beats(signal, record.rate)
    assert len(peaks) > 15 and set(peaks) <= set(detect_beats(signal, record.rate))
    beats = beat_windows(signal, peaks, 100)
    assert colourise(morlet_scalogram(torch.from_numpy(beats[0]))).shape == (12, 3, 200, 100)


@dataclass(frozen=True)
class TinyOptions(Recipe):
    rate: int = 100
    width: int = 32


class TinyCnn(NetworkMethod[TinyOptions]):
    """One convolution over the first 10 s."""

    presets = {"compact": TinyOptions(), "paper": TinyOptions(rate=500, width=128)}

    def prepare(self, record: Record) -> Arrays:
        return {"signal": first_ten_seconds(record, self.options.rate)}

    def build(self) -> nn.Module:
        width, classes = self.options.width, len(self.class_set.classes)
        features = nn.Conv1d(12, width, 15, stride=2), nn.BatchNorm1d(width), nn.ReLU()
        return nn.Sequential(*features, nn.AdaptiveMaxPool1d(1), nn.Flatten(), nn.Linear(width, classes))


def test_a_method_of_ones_own(twelvelead, cohort, monkeypatch):
    monkeypatch.setitem(sys.modules, "tiny_cnn", sys.modules[__name__])
    monkeypatch.setitem(METHODS, "tiny-cnn", "tiny_cnn:TinyCnn")
    shutil.copytree(cohort, "train")
    twelvelead("train train model --method tiny-cnn --set width=64 --seed 1 --time-limit 5 --device cpu")
    twelvelead("predict model train out --strict")
    assert json.loads(twelvelead("evaluate train out --json"))["auroc"] > 0.7
    assert "width" in twelvelead("methods tiny-cnn")


def test_the_scoring_commands(twelvelead):
    twelvelead("predict fusion data out --device cpu")
    assert Path("out/usual.csv").read_text("utf-8").splitlines()[:3] == ANSWERS["outputs"]["usual"][:3]
    printed = twelvelead("evaluate data out")
    assert printed.startswith("AUROC,AUPRC,Accuracy,F-measure,Fbeta-measure,Gbeta-measure,Challenge metric\n")
    twelvelead("evaluate data out scores.csv classes.csv --classes challenge2020 --per-class")
    assert Path("scores.csv").read_text("utf-8") == printed
    rows = Path("classes.csv").read_text("utf-8").splitlines()
    assert [row.partition(",")[0] for row in rows] == ["Classes", "AUROC", "AUPRC", "F-measure"]
    twelvelead("report data out board.html --seed 1")
    assert Path("board.html").is_file() and Path("board.csv").is_file()


def test_the_other_commands(twelvelead):
    twelvelead("simulate cohort --records 12 --seed 1")
    assert json.loads(twelvelead("check cohort --classes cpsc9 --all --json"))["records"] == 12
    rows = json.loads(
        twelvelead("cross-validate cohort --folds 2 --method random-forest --set trees=2 --json")
    )
    assert len(rows) == 3 and all(row.keys() >= METRICS | {"held_out", "intervals"} for row in rows)
    twelvelead("render data/usual.hea page.pdf --layout 3x4+V1,II,V5 --dpi 150")
    twelvelead("digitize page.pdf read")
    endings = ("hea", "mat", "overlay.png", "confidence.json")
    assert all(Path(f"read/page.{ending}").is_file() for ending in endings)
