import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from typer.testing import CliRunner

import team_code
from team_code.cli.app import app
from team_code.models.folder import SHIPPED
from team_code.records.folders import find_records
from team_code.records.folders.added_labels import with_added_labels
from team_code.records.labels import findings as f
from team_code.records.labels.classes import NAMED_SETS
from team_code.running.gathering import labelled_records

RELEASED = Path(__file__).parent.parent / "released" / "0.1.0" / "models"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def question(cohort, tmp_path_factory):
    """A table that asks something of its own: whether the rate is unusual."""
    table, odd = (
        tmp_path_factory.mktemp("question") / "labels.csv",
        {f.SINUS_BRADYCARDIA, f.SINUS_TACHYCARDIA},
    )
    answers = {
        each.name: "odd" if odd & set(each.read_labels()) else "usual" for each in find_records(cohort)
    }
    table.write_text("record,labels\n" + "".join(f"{name},{answer}\n" for name, answer in answers.items()))
    return table, np.array([answer == "odd" for answer in answers.values()])


def test_fine_tuning_learns_new_classes_and_records_its_start(cohort, question, tmp_path):
    table, odd = question
    flags = "--from", "shipped", "--labels", table, "--classes", "odd", "--set", "epochs=3"
    invoke("train", cohort, tmp_path, *flags)
    model = team_code.load_model(tmp_path)
    start = json.loads((SHIPPED / "model.json").read_text("utf-8"))["weights"]
    assert model.training["started_from"] == {"model": "shipped", "weights": start, "classes": "clinical"}
    chances = model.probabilities([entry.read() for entry in find_records(cohort)])[:, 0]
    assert np.mean(chances[odd, None] > chances[~odd]) > 0.9


@pytest.mark.parametrize("start", ["today's", "released"])
def test_with_no_learning_the_trunk_and_the_shared_classes_stay(start, cohort, quick_model, tmp_path):
    folder = quick_model if start == "today's" else RELEASED / "fusion"
    still = {"epochs": 1, "learning_rate": 1e-12}
    tuned = team_code.train(cohort, tmp_path, start_from=folder, classes="39732003,426783006", options=still)
    earlier = team_code.load_model(folder)
    assert team_code.embed(cohort, tuned).vectors == pytest.approx(
        team_code.embed(cohort, earlier).vectors, abs=0.02
    )
    ours, theirs = (model.method.members()[0].output.weight.detach() for model in (tuned, earlier))
    assert ours[1] == pytest.approx(theirs[earlier.classes.index(f.SINUS_RHYTHM)], abs=1e-3)


def test_each_fold_starts_from_the_model(cohort, question, quick_model, monkeypatch):
    from team_code.methods.fusion.network import Network

    inherited, inherit = [], Network.inherit
    monkeypatch.setattr(Network, "inherit", lambda *arguments: inherited.append(inherit(*arguments)))
    flags = "--from", quick_model, "--labels", question[0], "--classes", "odd", "--set", "epochs=1"
    assert invoke("cross-validate", cohort, "--folds", 2, *flags).stdout.splitlines()[-1].startswith("pooled")
    assert len(inherited) == 2 * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start_from": "shipped", "method": "cnn-dig"}, "cannot train cnn-dig"),
        ({"start_from": "shipped", "options": {"width": 7}}, "option width: the model to fine-tune has 32"),
        ({"start_from": RELEASED / "resnet34"}, "only fusion can be fine-tuned"),
        ({"start_from": "absent"}, "absent: is not a folder"),
    ],
)
def test_a_wrong_start_is_refused(arguments, message, cohort, tmp_path):
    with pytest.raises(team_code.InputError, match=message):
        team_code.train(cohort, tmp_path / "model", **arguments)


def test_embeddings_serve_another_classifier(own_cohort, question, tmp_path):
    names = [entry.name for entry in find_records(own_cohort)]
    (own_cohort / "broken.hea").write_text("broken")
    invoke("embed", own_cohort, tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz") as file:
        saved = dict(file)
    assert saved["names"].tolist() == names
    probe = LogisticRegression(max_iter=500)
    assert cross_val_score(probe, saved["vectors"], question[1], cv=3, scoring="roc_auc").mean() > 0.85


def test_only_fusion_embeds(cohort):
    with pytest.raises(team_code.InputError, match="only fusion"):
        team_code.embed(cohort, RELEASED / "resnet34")


def test_added_labels_join_the_headers_and_set_their_records_apart(cohort, tmp_path):
    entries, labels = labelled_records(cohort, None)
    (table := tmp_path / "more.csv").write_text(f'record,labels\n{entries[1].name},"ILMI,LVH"\n')
    joined, both = with_added_labels(cohort, table, entries, labels)
    assert both == [labels[0], (*labels[1], "ILMI", "LVH"), *labels[2:]]
    assert joined[0].source == joined[2].source != joined[1].source


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("ILMI", {f.INFARCTION, "7326005", "164871004"}),
        ("AMI", {f.INFARCTION, "54329005"}),
        ("54329005", {f.INFARCTION, "54329005"}),
        ("INJAS", {f.ISCHAEMIA, "426434006"}),
        ("ISCIN", {f.ISCHAEMIA, "425419005"}),
        ("PSVT", {f.SVT}),
        ("3AVB", {f.COMPLETE_BLOCK}),
    ],
)
def test_a_label_counts_as_its_finding_and_its_walls(label, expected):
    classes = NAMED_SETS["clinical"]
    assert set(np.array(classes.classes)[classes.encode([label])]) == expected
    assert classes.classes[:24] == NAMED_SETS["challenge2020"].classes
