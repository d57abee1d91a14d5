import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import team_code
from run_12ECG_classifier import load_12ECG_model, run_12ECG_classifier
from team_code.errors import InputError
from team_code.models import settings
from train_12ECG_classifier import train_12ECG_classifier

ROOT = Path(__file__).parents[2]


def read_output(path):
    name, classes, labels, probabilities = path.read_text("utf-8").splitlines()
    assert name == f"#{path.stem}"
    return classes.split(","), list(map(int, labels.split(","))), list(map(float, probabilities.split(",")))


def contents(folder):
    return {path.relative_to(folder): path.read_text("utf-8") for path in folder.rglob("*.csv")}


def test_a_bad_record_gets_a_neutral_output_and_strict_fails(quick_model, own_cohort, tmp_path, python):
    bad = min(own_cohort.glob("*.mat"))
    bad.write_bytes(bad.read_bytes()[:100])
    for flags, status in ([], 0), (["--strict"], 1):
        result = python("driver.py", quick_model, own_cohort, tmp_path / str(status), *flags)
        assert result.returncode == status and re.search(f"warning: .*{bad.stem}.*neutral", result.stderr)
        assert len(contents(tmp_path / str(status))) == 40
    assert read_output(tmp_path / "0" / f"{bad.stem}.csv")[1:] == ([0] * 24, [0] * 24)


def test_dx_and_label_tables_are_never_looked_at(quick_model, own_cohort, tmp_path):
    team_code.predict(quick_model, own_cohort, tmp_path / "with")
    for header in own_cohort.glob("*.hea"):
        header.write_text(re.sub("Dx:.*", "Dx: Unknown", header.read_text("utf-8")))
    (own_cohort / "REFERENCE.csv").write_text("nobody,N\n")
    team_code.predict(quick_model, own_cohort, tmp_path / "without")
    assert contents(tmp_path / "with") == contents(tmp_path / "without")


def test_one_name_in_two_folders_gives_two_outputs_from_the_workers(quick_model, cohort, tmp_path):
    for site in "abcd":
        shutil.copytree(cohort, tmp_path / "data" / site)
    team_code.predict(quick_model, tmp_path / "data", tmp_path / "out")
    team_code.predict(quick_model, cohort, tmp_path / "alone")
    assert (
        len(contents(tmp_path / "out"))
        == team_code.evaluate(tmp_path / "data", tmp_path / "out").records
        == 160
    )
    for path in (tmp_path / "alone").iterdir():
        assert read_output(tmp_path / "out" / "d" / path.name)[2] == pytest.approx(
            read_output(path)[2], abs=1e-3
        )


def test_an_output_never_replaces_an_exported_ecg(quick_model, cohort, tmp_path):
    record = team_code.read_record(min(cohort.glob("*.hea")))
    np.savetxt(tmp_path / "ecg.csv", record.signal.T, "%.3f", ",", header=",".join(record.leads), comments="")
    with pytest.raises(InputError, match="an output would replace it"):
        team_code.predict(quick_model, tmp_path, tmp_path, rate=500, unit="mV")
    assert team_code.predict(quick_model, tmp_path, tmp_path / "out", rate=500, unit="mV") == []


def test_a_killed_driver_leaves_only_whole_outputs(quick_model, cohort, tmp_path):
    for site in range(10):
        shutil.copytree(cohort, tmp_path / "data" / str(site))
    command = [sys.executable, "driver.py", quick_model, tmp_path / "data", tmp_path / "out"]
    process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL)
    while not list(tmp_path.glob("out/*/*.csv")):
        assert process.poll() is None
    process.kill()
    process.wait()
    written = list(tmp_path.glob("out/*/*.csv"))
    assert 0 < len(written) < 400
    assert all(len(read_output(path)[2]) == 24 for path in written)


def test_a_folder_of_pages_goes_through_the_digitiser(quick_model, cohort, tmp_path):
    team_code.render(min(cohort.glob("*.hea")), tmp_path / "pages" / "good.png")
    (tmp_path / "pages" / "bad.jpg").write_text("not a picture")
    [error] = team_code.predict(quick_model, tmp_path / "pages", tmp_path / "out")
    assert "bad.jpg" in error
    assert max(read_output(tmp_path / "out" / "good.csv")[2]) > 0


def test_the_hooks_give_the_drivers_results(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(settings, "SETTINGS_FILE", tmp_path / "twelvelead.toml")
    settings.SETTINGS_FILE.write_text("[options]\nepochs = 1\nmembers = 1\nwidth = 12\n")
    for year, hook in ("2020", train_12ECG_classifier), ("2021", team_code.training_code):
        (tmp_path / year).mkdir()
        hook(str(cohort), str(tmp_path / year))
    team_code.predict(tmp_path / "2020", cohort, tmp_path / "out")
    old, new = (
        load_12ECG_model(str(tmp_path / "2020")),
        team_code.load_model(str(tmp_path / "2021"), ("I", "II")),
    )
    for header in sorted(cohort.glob("*.hea"))[:5]:
        classes, labels, probabilities = read_output(tmp_path / "out" / f"{header.stem}.csv")
        adc, text = loadmat(header.with_suffix(".mat"))["val"], header.read_text("utf-8")
        close = pytest.approx(probabilities, abs=1e-3)
        assert run_12ECG_classifier(adc.astype(float), text.splitlines(True), old) == (labels, close, classes)
        assert team_code.run_model(new, text, adc) == (classes, labels, close)


@pytest.mark.parametrize("rows", [range(6), (0, 1, 2, 7), (0, 1, 7), (0, 1)])
def test_one_model_serves_every_2021_lead_set(rows, quick_model, cohort):
    header = min(cohort.glob("*.hea"))
    lines, adc = header.read_text("utf-8").splitlines(), loadmat(header.with_suffix(".mat"))["val"]
    text = "\n".join(
        [lines[0].replace(" 12 ", f" {len(rows)} "), *(lines[1 + row] for row in rows), *lines[13:]]
    )
    assert min(team_code.run_model(team_code.load_model(quick_model), text, adc[list(rows)])[2][1:2]) > 0


def test_the_hooks_never_raise(quick_model, cohort):
    model, text = team_code.load_model(quick_model), min(cohort.glob("*.hea")).read_text("utf-8")
    flat = np.zeros((12, 5000))
    for header, adc in [
        ("", flat),
        (None, None),
        (text, flat[:, :0]),
        (text, flat * np.nan),
        (text, "x"),
        (text, flat),
    ]:
        assert team_code.run_model(model, header, adc) == (list(model.classes), [0] * 24, [0] * 24)


def edit_description(folder, **changes):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | changes))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: shutil.rmtree(folder), "is not a folder"),
        (lambda folder: (folder / "model.json").unlink(), "has no model.json"),
        (lambda folder: (folder / "model.json").write_text('{"format_v'), "damaged"),
        (lambda folder: (folder / "model.json").write_text("[]"), "damaged"),
        (lambda folder: next(folder.glob("*.safetensors")).unlink(), "is missing"),
        (lambda folder: next(folder.glob("*.safetensors")).write_bytes(b"12345678"), "cut short or altered"),
        (lambda folder: edit_description(folder, format_version=99), "version 99, newer.*Upgrade"),
        (lambda folder: edit_description(folder, method="other"), "needs the method 'other'"),
        (lambda folder: edit_description(folder, thresholds=[0.5]), "damaged"),
        (lambda folder: edit_description(folder, options={"width": -1}), "damaged"),
        (lambda folder: edit_description(folder, weights="../elsewhere"), "not the name of a weights file"),
    ],
)
def test_a_damaged_or_newer_model_gets_a_clear_message(damage, message, quick_model, tmp_path):
    damage(Path(shutil.copytree(quick_model, tmp_path / "model")))
    with pytest.raises(InputError, match=message):
        team_code.load_model(tmp_path / "model")
