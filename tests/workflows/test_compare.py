import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import team_code
from team_code.cli.app import app
from team_code.errors import InputError
from team_code.scoring.bootstrap import Estimate
from team_code.scoring.seeds import SeedNoise

OPTIONS = {"epochs": 2, "width": 2, "rate": 20, "validation_share": 0.5}
RUNS = {
    "one": {},
    "two": {"seed": 1},
    "wide": {"options": OPTIONS | {"width": 3}},
    "hurried": {"time_limit": 1e-5},
    "resplit": {"split_seed": 1, "options": OPTIONS | {"validation_share": 0.2}},
    "cpsc": {"classes": "cpsc9"},
}


@pytest.fixture(scope="module")
def runs(cohort, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, flags in RUNS.items():
        team_code.train(cohort, folder / name, **{"method": "resnet34", "options": OPTIONS} | flags)
    return folder


@pytest.fixture
def compare(runs, monkeypatch):
    monkeypatch.chdir(runs)
    return lambda *words: (
        CliRunner().invoke(app, ["compare", *map(str, words)], catch_exceptions=False).stdout
    )


def test_seeds_are_grouped_and_only_differing_settings_shown(compare):
    found = json.loads(compare("one", "two", "wide", "--json"))
    groups = {tuple(run["model"] for run in group["runs"]): group for group in found["groups"]}
    assert {names: group["settings"] for names, group in groups.items()} == {
        ("one", "two"): {"width": 2},
        ("wide",): {"width": 3},
    }
    own = [team_code.load_model(name).validation["challenge_metric"] for name in ("one", "two", "wide")]
    assert groups["one", "two"]["scores"]["challenge_metric"]["value"] == pytest.approx(np.mean(own[:2]))
    gap = found["groups"][1]["from_best"]
    assert gap["low"] < gap["value"] == pytest.approx(-abs(np.mean(own[:2]) - own[2]))
    assert found["paired_records"] == 20
    assert "mean of 2 runs" in compare("one", "two", "wide") and "records alone" in compare("one", "wide")


def test_the_gap_is_paired(compare, tmp_path):
    """A model with the same predictions differs by exactly nothing, however uncertain its own score is."""
    copy = shutil.copytree("one", tmp_path / "copy") / "model.json"
    copy.write_text(copy.read_text("utf-8").replace('"patience": 5', '"patience": 6'))
    _, second = json.loads(compare("one", copy.parent, "--json"))["groups"]
    assert second["from_best"] == {"value": 0, "low": 0, "high": 0, "verdict": "within noise"}
    assert second["scores"]["challenge_metric"]["low"] < second["scores"]["challenge_metric"]["high"]


def test_a_run_that_was_cut_short_gets_no_verdict(compare):
    printed = compare("one", "hurried")
    assert "The time limit cut hurried short: network had" in printed
    assert "not tested: cut short" in printed and "noise" not in printed


def test_other_splits_and_released_models_are_not_paired(compare):
    released = Path(__file__).parents[1] / "released/0.2.0/models/fusion"
    for other in (released, "resplit"):
        _, second = json.loads(compare("one", other, "--json"))["groups"]
        assert second["from_best"]["verdict"] == "not tested" and second["from_best"]["value"] <= 0
    with pytest.raises(InputError, match="cpsc: has the classes cpsc9"):
        compare("one", "cpsc")


def test_the_page_has_a_curve_for_each_run(compare, tmp_path):
    compare("one", "two", "wide", "--report", tmp_path / "runs.html")
    page = (tmp_path / "runs.html").read_text("utf-8")
    assert page.count("<polyline") == 3 * 4 and "Validation AUROC" in page and "nan" not in page


def test_the_intervals_cover_the_truth_when_seeds_matter():
    """Two settings that are equally good. Resampling the records alone would call them different."""
    random, covered, by_records = np.random.default_rng(0), [], []
    for _ in range(1000):
        first, second = 0.02 * random.standard_normal((2, 3))
        gap = first.mean() - second.mean() + 0.005 * random.standard_normal()
        resamples = gap + 0.005 * random.standard_normal(200)
        covered.append(not SeedNoise.pooled([first, second]).estimate(gap, resamples, 3, 3).excludes_zero)
        by_records.append(not Estimate.of(gap, resamples).excludes_zero)
    assert 0.92 < np.mean(covered) < 0.98 and np.mean(by_records) < 0.6


def test_an_unfinished_run_is_left_out(compare, tmp_path):
    shutil.copy("one/history.csv", tmp_path)
    assert compare("one", tmp_path) == compare("one")
    with pytest.raises(InputError, match="has no model.json"):
        compare(tmp_path)
