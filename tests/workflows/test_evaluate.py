import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from team_code.errors import InputError
from team_code.records.labels.classes import SINUS_RHYTHM, class_set
from team_code.records.outputs import write_output
from team_code.scoring.metrics import METRICS
from team_code.workflows.evaluate import evaluate

SCRIPT = Path(__file__).parents[2] / "evaluate_model.py"
AF = "164889003"


def folders(root, diagnoses, classes, answers=None):
    """Headers with these labels, and outputs that give these answers (by default the right ones)."""
    (root / "labels").mkdir()
    for at, (label, answer) in enumerate(zip(diagnoses, answers or diagnoses, strict=True)):
        (root / "labels" / f"R{at}.hea").write_text(f"R{at} 12 500 5000\n# Dx: {label}\n")
        said = classes.encode([answer])
        write_output(root / "outputs" / f"R{at}.csv", f"R{at}", classes.classes, said, 0.1 + 0.8 * said)
    return root / "labels", root / "outputs"


def run(*arguments, cwd):
    return subprocess.run([sys.executable, SCRIPT, *arguments], cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize("number", range(10))
def test_the_organisers_cases(real_data, tmp_path, number):
    case = json.loads((real_data / "scoring" / "cases.json").read_text("utf-8"))[number]
    for name, record in case["records"].items():
        (tmp_path / f"{name}.hea").write_text(f"{name} 12 500 5000\n#Dx: {record['dx']}\n")
        (tmp_path / f"{name}.csv").write_text(record["output"])
    expected = case["expected"]
    built_in = [None] if case["weights"] == "weights-2020.csv" else []
    for weights in [real_data / "scoring" / case["weights"], *built_in]:
        scores = evaluate(tmp_path, tmp_path, weights=weights)
        codes = [set(name.split("|")) for name in scores.class_set.classes]
        assert codes == [set(name.split("|")) for name in expected["classes"]]
        for key in expected.keys() - {"classes"}:
            found = scores.value(key) if key in METRICS else scores.per_class[key.removeprefix("class_")]
            np.testing.assert_allclose(found, np.array(expected[key], float), rtol=0, atol=1e-9, err_msg=key)


def test_the_two_formats_and_json_from_another_directory(tmp_path):
    folders(tmp_path, [SINUS_RHYTHM, AF, AF], class_set("challenge2020"), [SINUS_RHYTHM, AF, SINUS_RHYTHM])
    lines = (
        "AUROC,AUPRC,Accuracy,F-measure,Fbeta-measure,Gbeta-measure,Challenge metric\n"
        "0.750,0.667,0.667,0.667,0.694,0.417,0.500\n"
    )
    printed = run("labels", "outputs", cwd=tmp_path)
    assert printed.stdout == lines and printed.stderr.count("\n") == 1
    assert printed.stderr.startswith("warning: No record has these classes")

    saved = run("labels", "outputs", "scores.csv", "classes.csv", "--json", cwd=tmp_path)
    assert (tmp_path / "scores.csv").read_text("utf-8") == lines
    rows = [line.split(",")[:3] for line in (tmp_path / "classes.csv").read_text("utf-8").splitlines()]
    assert rows == [
        ["Classes", "270492004", AF],
        ["AUROC", "nan", "0.750"],
        ["AUPRC", "nan", "0.833"],
        ["F-measure", "nan", "0.667"],
    ]
    assert json.loads(saved.stdout)["per_class"][AF]["sensitivity"] == 0.5


def test_af2017_prints_both_means_and_the_class_tables(tmp_path):
    folders(tmp_path, list("NAO~"), class_set("af2017"), list("NAON"))
    lines = run("labels", "outputs", "--classes", "af2017", "--per-class", cwd=tmp_path).stdout.splitlines()
    figures = dict(zip(lines[0].split(","), lines[1].split(","), strict=True))
    assert (figures["F1 of N A and O"], figures["F-measure"]) == ("0.889", "0.667")
    assert lines[4].split()[3:9] == ["1", "1.000", "0.667", "0.500", "1.000", "0.750"]
    assert lines[-1].split()[-4:] == ["1", "0", "0", "0"]


def test_a_mistake_is_one_line_and_loses_nothing(tmp_path):
    folders(tmp_path, [AF], class_set("challenge2020"))
    (tmp_path / "table.csv").write_text("R0,AF\n")
    result = run("labels", "outputs", "table.csv", "--labels", "table.csv", cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert result.stderr.startswith("error: table.csv: an input")
    assert (tmp_path / "table.csv").read_text("utf-8") == "R0,AF\n"


def test_a_missing_output_is_an_error(tmp_path):
    labels, outputs = folders(tmp_path, [AF, AF], class_set("challenge2020"))
    (outputs / "R1.csv").unlink()
    with pytest.raises(InputError, match="no output for 1 of 2 records: R1.csv"):
        evaluate(labels, outputs)


def test_records_without_labels_are_an_error(tmp_path):
    with pytest.raises(InputError, match="no record has a label"):
        evaluate(*folders(tmp_path, ["Unknown"], class_set("challenge2020")))


def test_outputs_that_share_no_class_are_refused(tmp_path):
    with pytest.raises(InputError, match="Pass --classes af2017"):
        evaluate(*folders(tmp_path, list("NA"), class_set("af2017")))


@pytest.mark.parametrize(
    ("spec", "cure"), [("cpsc9", "cpsc9"), ("urgent7", "urgent7"), (f"{AF},mine", "all")]
)
def test_outputs_of_another_set_get_a_warning_that_names_it(tmp_path, caplog, spec, cure):
    labels, outputs = folders(tmp_path, [AF, SINUS_RHYTHM], class_set(spec))
    assert evaluate(labels, outputs, classes=cure).headline == 1
    assert "--classes" not in caplog.text
    evaluate(labels, outputs)
    assert f"Pass --classes {cure}" in caplog.text


def test_all_scores_the_classes_that_were_trained(tmp_path, caplog):
    trained = class_set("all", [["NORM", "SR", "DIG"]])
    scores = evaluate(*folders(tmp_path, ["NORM", "SR", "WPW"], trained), classes="all")
    assert (scores.class_set.classes, scores.auroc) == (trained.classes, 1)
    assert "not scored: 74390002" in caplog.text


def test_pages_are_scored_by_a_table_and_stray_pictures_are_not(tmp_path):
    labels, outputs = folders(tmp_path, [AF, SINUS_RHYTHM], class_set("challenge2020"))
    (labels / "plot.png").touch()
    assert evaluate(labels, outputs).records == 2
    for header in list(labels.glob("*.hea")):
        header.rename(header.with_suffix(".png"))
    (tmp_path / "table.csv").write_text("record,labels\nR0,AFIB\nR1,SR\n")
    assert evaluate(labels, outputs, labels=tmp_path / "table.csv").challenge_metric == 1


def test_scoring_loads_no_heavy_library():
    program = "import sys, team_code.workflows.evaluate, team_code.reports.scores; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=SCRIPT.parent, text=True).split()
    assert not {"torch", "scipy", "pandas", "wfdb", "sklearn", "jinja2"}.intersection(loaded)
