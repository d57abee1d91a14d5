"""Unknown outcomes, explicit controls and a table's own folds, from the table to the scores."""

import json

import numpy as np
import pytest
import torch
from sklearn.metrics import average_precision_score, roc_auc_score
from typer.testing import CliRunner

import team_code
from team_code.cli.app import app
from team_code.learning.corpus import Corpus
from team_code.learning.devices import CPU, to_device
from team_code.methods.registry import method_options, method_type
from team_code.methods.shared.targets import training_targets
from team_code.models.predictions import Predictions
from team_code.records.labels.classes import class_set
from team_code.records.outputs import write_output
from team_code.scoring.metrics import Tally
from team_code.workflows.cross_validate import pooled_row

TWO = class_set("a,b")
FOREST = "--method", "random-forest", "--set", "trees=2"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def table(cohort, folder, headings, row):
    names = sorted(path.stem for path in cohort.glob("*.hea"))
    (folder / "t.csv").write_text(
        "\n".join([headings, *(f"{name},{row(at)}" for at, name in enumerate(names))])
    )
    return folder / "t.csv", names


def outcomes(at):
    """Of each five records, one is unknown for b alone, and one for both."""
    return f"{at % 2 if at % 5 else ''},{at // 2 % 2 if at % 5 > 1 else 'NA'}"


def test_what_is_unknown_is_left_out_of_that_classs_score(cohort, tmp_path):
    labels, names = table(cohort, tmp_path, "record,a,b", outcomes)
    chances, at = np.random.default_rng(0).random((40, 2)).round(3), np.arange(40)
    for name, row in zip(names, chances, strict=True):
        write_output(tmp_path / "out" / f"{name}.csv", name, "ab", row > 0.5, row)
    scores = team_code.evaluate(cohort, tmp_path / "out", labels=labels, classes="a,b")
    assert scores.records == 32
    for column, (truth, known) in enumerate([(at % 2, at % 5 > 0), (at // 2 % 2, at % 5 > 1)]):
        assert scores.per_class["auroc"][column] == pytest.approx(
            roc_auc_score(truth[known], chances[known, column])
        )
        said_no = chances[known & (truth == 0), column] <= 0.5
        assert scores.per_class["specificity"][column] == pytest.approx(said_no.mean())
    printed = invoke(
        "report", cohort, tmp_path / "out", tmp_path / "b.html", "--labels", labels, "--classes", "a,b"
    )
    assert f"{scores.auroc:.3f}" in printed


@pytest.mark.parametrize(
    ("method", "options", "records"),
    [
        ("fusion", {"members": 1, "width": 6, "epochs": 1}, 32),
        ("cnn-dig", {"epochs": 1}, 32),
        ("examples/net.py:Net", {"width": 2, "epochs": 1}, 32),
        ("random-forest", {"trees": 2}, None),
    ],
)
def test_every_kind_of_method_trains_with_unknown_outcomes(method, options, records, cohort, tmp_path):
    labels, names = table(cohort, tmp_path, "record,a,b", outcomes)
    options = options | {"validation_share": 0.4}
    model = team_code.train(
        cohort, tmp_path / "model", method=method, labels=labels, classes="a,b", options=options
    )
    kept = Predictions.from_csv(model.tables["validation"], model.classes)
    assert (
        kept.known[:, 1].tolist() == [names.index(name) % 5 > 1 for name in kept.names]
        and not kept.known.all()
    )
    assert model.training["records"] == (32 - len(kept.names) if records else 24 - kept.known[:, 1].sum())


def small_corpus(**masks):
    """The second site has only controls."""
    truth = np.zeros((400, 2), bool)
    truth[:200:2] = True
    return Corpus(
        None, [()] * 400, truth, np.repeat(["north", "south"], 200), np.arange(400), np.arange(0), **masks
    )


@pytest.mark.parametrize("name", ["resnet34", "fusion"])
def test_what_is_unknown_has_no_gradient(name):
    unknown = np.zeros((400, 2), bool)
    unknown[1, 0] = True
    method, corpus = (
        method_type(name)(method_options(name, "compact", {}), TWO),
        small_corpus(unknown=unknown),
    )
    plain = {"truth": corpus.truth.astype(float), "known": corpus.known.astype(float)}
    batch = to_device(method.fit_heads(corpus) if name == "fusion" else plain, CPU)
    logits = torch.zeros(400, method.output_count, requires_grad=True)
    method.loss(logits, batch).backward()
    assert (logits.grad[:2, :2] != 0).tolist() == [[True, True], [False, True]]


def test_an_explicit_no_is_never_masked():
    stated = np.array([[True, False]] * 400)
    weights = training_targets(small_corpus(stated=stated), TWO, False)[1]["labelled"]
    assert (weights[[0, -1]] > 0).tolist() == [[True, True], [True, False]]


def test_cross_validation_keeps_to_the_tables_folds_and_patients(cohort, tmp_path):
    labels, _ = table(
        cohort,
        tmp_path,
        "record,chart,fold,death",
        lambda at: f"{at // 10},{3 + (at >= 10) + (at >= 20)},{at % 2}",
    )

    def held_out(*flags):
        rows = json.loads(
            invoke(
                "cross-validate", cohort, "--labels", labels, "--classes", "death", *FOREST, "--json", *flags
            )
        )
        return {row["held_out"]: row["records"] for row in rows}

    assert held_out() == held_out("--folds", 3) == {"fold 3": 10, "fold 4": 10, "fold 5": 20, "pooled": 40}
    assert list(held_out("--folds", 4, "--column", "patient=chart").values()) == [10, 10, 10, 10, 40]
    with pytest.raises(team_code.InputError, match="from 2 to 4, the number of distinct patients"):
        held_out("--folds", 5, "--column", "patient=chart")


def test_folds_on_different_scales_pool_to_what_they_score_alone():
    random, folds = np.random.default_rng(0), []
    for size, prevalence, offset in (80, 0.5, 0), (120, 0.2, 3):
        truth = random.random((size, 1)) < prevalence
        folds.append((truth, truth + random.standard_normal(truth.shape) + offset))
    row = pooled_row([Tally(truth, truth, scores, class_set("a,")) for truth, scores in folds])
    each = [roc_auc_score(*fold) for fold in folds]
    assert roc_auc_score(*map(np.concatenate, zip(*folds, strict=True))) < min(each) - 0.1
    assert row["mean"]["auroc"] == pytest.approx(np.mean(each))
    assert row["auroc"] == pytest.approx(
        np.average(each, weights=[truth.sum() * (~truth).sum() for truth, _ in folds])
    )
    precisions = [average_precision_score(*fold) for fold in folds]
    assert row["auprc"] == pytest.approx(np.average(precisions, weights=[truth.sum() for truth, _ in folds]))
    for scores in (row, row["mean"]):
        assert scores["intervals"]["auroc"][0] < scores["auroc"] < scores["intervals"]["auroc"][1]


def test_a_task_of_ptbxl_keeps_to_its_folds(cohort, tmp_path):
    statements = ["NORM", "IMI", "LVH", "SR"]
    labels, names = table(
        cohort, tmp_path, "record,scp_codes,strat_fold", lambda at: f"{statements[at % 4]},{at // 4 + 1}"
    )
    flags = {"labels": labels, "classes": "ptbxl-superclass"}
    model = team_code.train(cohort, tmp_path / "model", method="random-forest", options={"trees": 2}, **flags)
    assert model.examples == (8, 8, 0, 0, 8)
    assert sorted(Predictions.from_csv(model.tables["validation"], model.classes).names) == names[32:35]
    team_code.predict(model, cohort, tmp_path / "out")
    assert team_code.evaluate(cohort, tmp_path / "out", **flags).records == 3


@pytest.mark.parametrize("classes", ["NORM,MI,STTC,CD,HYP", "ptbxl-superclass", "all"])
def test_perfect_outputs_for_ptbxls_superclasses(real_data, classes):
    folder = real_data / "as-brought/ptbxl-superclasses"
    scores = team_code.evaluate(folder / "data", folder / "outputs", classes=classes)
    assert (scores.accuracy, scores.auroc, scores.records) == (1, 1, 6)
