import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from team_code.cli.report import report
from team_code.errors import InputError
from team_code.records.labels.classes import class_set
from team_code.records.outputs import write_output
from team_code.reports.board import board_page, confusion
from team_code.reports.tables import as_csv, as_text, frame_as_csv
from team_code.scoring.metrics import Tally, headline
from team_code.workflows.evaluate import evaluate
from team_code.workflows.report import costliest, entry_names, rank_entries


def challenge_metric(answers, rows=np.s_[:]):
    return headline(answers.truth[rows], answers.labels[rows], answers.probabilities[rows], answers.class_set)


def test_entries_are_ranked_by_the_evaluators_scores(contest, board, markup):
    assert [standing.name for standing in board.standings] == ["good", "near", markup]
    scores = evaluate(contest / "labels", contest / "near")
    assert len(board.standings[1].estimates) == 7
    for metric, estimate in board.standings[1].estimates.items():
        assert estimate.low < estimate.value == scores.value(metric) < estimate.high


def test_pairing_finds_a_gap_that_overlapping_intervals_hide(board):
    good, near, _ = board.standings
    assert near.estimates["challenge_metric"].high > good.estimates["challenge_metric"].low
    assert good.lead_over(near).excludes_zero


def test_equal_entries_share_a_rank(contest):
    twins = rank_entries(contest / "labels", [contest / "good"] * 2)
    first, second = twins.standings
    assert (first.name, second.name, twins.rank_of(second)) == ("good", "good (2)", 1)
    assert not first.lead_over(second).excludes_zero


def test_groups(board):
    sizes = {title: {group.name: group.records for group in groups} for title, groups in board.groups.items()}
    assert sizes == {
        "source": {"north": 80, "<i>south": 40},
        "sex": {"female": 60, "male": 60},
        "age": {
            "under 18": 17,
            "18 to 39": 22,
            "40 to 59": 20,
            "60 to 79": 20,
            "80 and over": 40,
            "unknown": 1,
        },
    }
    answers = board.standings[1].answers
    north = np.array([entry.source == "north" for entry in answers.entries])
    assert board.groups["source"][0].estimates[1].value == challenge_metric(answers, north)


def test_small_groups_get_a_score_and_no_interval(board):
    for group in board.groups["age"]:
        for estimate in group.estimates:
            assert np.isfinite(estimate.value)
            assert np.isnan([estimate.low, estimate.high]).all() == (group.name in ("under 18", "unknown"))
    page = board_page(board)
    assert page.count("<small>no interval</small>") == 2 * 3 and "fewer than 20 records" in page


def test_one_record_is_no_evidence_of_a_gap(tmp_path, capsys):
    (tmp_path / "R.hea").write_text("R 12 500 5000\n#Dx: 164889003\n")
    classes = class_set("challenge2020")
    for entry in ("164889003", "164909002"):
        said = classes.encode([entry])
        write_output(tmp_path / entry / "R.csv", "R", classes.classes, said, said)
    report(tmp_path, [tmp_path / "164889003", tmp_path / "164909002"], tmp_path / "board.html")
    first = capsys.readouterr().out.splitlines()[1]
    assert "no interval" in first and "not tested" in first
    assert "no gap is tested" in (tmp_path / "board.html").read_text("utf-8")


def test_a_cost_is_what_a_right_answer_would_add(board):
    answers = board.standings[1].answers
    gains = {}
    for at, entry in enumerate(answers.entries):
        labels = answers.labels.copy()
        labels[at] = answers.truth[at]
        gains[entry.key] = challenge_metric(replace(answers, labels=labels)) - challenge_metric(answers)
    losses = costliest(answers)
    assert [loss.cost for loss in losses] == pytest.approx(sorted(gains.values(), reverse=True)[:10])
    assert [loss.cost for loss in losses] == pytest.approx([gains[loss.record] for loss in losses])


def test_the_confusion_matrix_sums_to_the_credit_earned(board):
    answers = board.standings[0].answers
    observed, _, _ = Tally(answers.truth, answers.labels, answers.probabilities, answers.class_set).credits
    assert confusion(answers).values.sum() == pytest.approx(observed.sum())


def test_entries_with_one_folder_name_are_told_apart():
    assert entry_names(["a/run/out", "b/run/out", "c/out", "solo/"]) == [
        "a/run/out",
        "b/run/out",
        "c/out",
        "solo",
    ]


def test_the_command_prints_and_saves_one_ranking(contest, markup, tmp_path, capsys):
    report(contest / "labels", [contest / markup, contest / "good"], tmp_path / "board.html")
    _, first, second = capsys.readouterr().out.splitlines()
    rows = list(csv.DictReader((tmp_path / "board.csv").read_text("utf-8").splitlines()))
    assert [row["entry"] for row in rows] == ["good", f"'{markup}"]
    assert first.split()[:3] == ["1", "good", f"{float(rows[0]['challenge_metric']):.3f}"]
    assert ("more than noise" in first, rows[0]["lead_is_more_than_noise"]) == (True, "true")
    assert markup in second


@pytest.mark.parametrize("spec", ["cpsc9", "urgent7", "af2017", "164889003", "164889003,<u>mine"])
@pytest.mark.parametrize("records", [1, 4])
def test_every_class_set_gets_a_page_even_with_undefined_scores(tmp_path, spec, records):
    classes = class_set(spec)
    for at in range(records):
        label = classes.classes[at % len(classes.classes)]
        (tmp_path / f"R{at}.hea").write_text(f"R 12 500 5000\n#Dx: {label}\n")
        for entry, said in (("right", classes.encode([label])), ("silent", np.zeros(len(classes.classes)))):
            write_output(tmp_path / entry / f"R{at}.csv", "R", classes.classes, said, said)
    report(tmp_path, [tmp_path / "right", tmp_path / "silent"], tmp_path / "board.html", classes=spec)
    page = (tmp_path / "board.html").read_text("utf-8")
    assert "Confusion matrix</h2>" in page
    assert not any(text in page for text in ("nan", "<u>", "Challenge metric"))


def test_the_command_overwrites_no_input(contest, tmp_path):
    with pytest.raises(InputError, match="the last argument is the page"):
        report(contest / "labels", [contest / "good"], contest / "near")
    with pytest.raises(InputError, match="would overwrite"):
        report(contest / "labels", [contest / "good"], tmp_path / "truth.html", labels=tmp_path / "truth.csv")


def test_text_stays_text_in_tables():
    assert as_csv([["-0.5", "-2+3", "@a", " =b", "c,d", "e\rf"]]) == "-0.5,'-2+3,'@a,' =b,\"c,d\",e\ufffdf\n"
    assert as_text([["\x1b[2J", "1"], ["a", "10"]]) == "\ufffd[2J   1\na     10\n"


def test_a_data_frames_formulas_stay_text_and_its_numbers_stay_numbers():
    table = pd.DataFrame({"file": ["=1+1.hea", "a,b"], "-class": [-1.234567e-7, np.nan]})
    assert frame_as_csv(table) == "file,'-class\n'=1+1.hea,-1.2346e-07\n\"a,b\",\n"
