"""A cohort's spreadsheet: what is yes, no and unknown, and what each column is for."""

import logging

import pytest

from team_code.errors import InputError
from team_code.records.labels.classes import NAMED_SETS, class_set
from team_code.records.labels.columns import LabelTable
from team_code.records.labels.tables import read_table

FILES = [f"e{number}.hea" for number in range(1, 7)]


@pytest.fixture
def read(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("twelvelead"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "twelvelead")

    def rows(text, classes="", **columns):
        (tmp_path / "t.csv").write_text(text.replace(" / ", "\n"), "utf-8")
        return list(read_table(LabelTable(tmp_path / "t.csv", columns, classes), FILES).values())

    return rows


def answers(rows, name):
    return "".join("1" if name in row.labels else "?" if name in row.unknown else "0" for row in rows)


def column(heading, *cells):
    return " / ".join([f"record,{heading}", *(f"e{at},{cell}" for at, cell in enumerate(cells, 1))])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("1", "0", "", "NA", "n/a", "?"), "10????"),
        (("1.00E+00", "0.00E+00", "1.0", '"0,0"', "'1", "NaN"), "10101?"),
        (("Yes", "no", "TRUE", "False", "Y", "N"), "101010"),
        (("x", "", "X", "", "NA", ""), "1010?0"),
        (("0", "", "0"), "0?0"),
    ],
)
def test_a_single_column_of_yes_and_no(read, cells, expected, caplog):
    assert answers(read(column("death", *cells)), "death") == expected
    assert all(each.levelno < logging.WARNING for each in caplog.records)


@pytest.mark.parametrize("cell", ["#DIV/0!", "maybe", "2", "-"])
def test_an_odd_cell_is_named_and_costs_only_itself(read, cell, caplog):
    rows = read(f"record,death,stroke / e1,1,0 / e2,{cell},1 / e3,0,0 / e4,1,1")
    assert (answers(rows, "death"), answers(rows, "stroke")) == ("1?01", "0101")
    assert f"death has {cell!r} for e2" in caplog.text


def test_rows_of_units_and_totals_spoil_nothing(read):
    rows = read("record,age,death / ,years,yes/no / e1,70,1 / e2,50,0 / e3,60,1 / Total,,2")
    assert answers(rows, "death") == "101" and rows[0].age == 70


def test_a_column_that_is_asked_for_is_read_or_refused(read):
    table = "record,diagnosis,Death,nyha / e1,AF,1,1 / e2,,0,2 / e3,AF,0,3"
    assert [row.labels for row in read(table, "AF")] == [("AF",), (), ("AF",)]
    assert answers(read(table, "death"), "death") == answers(read(table, labels="death"), "Death") == "100"
    with pytest.raises(InputError, match="the column nyha is not of 0 and 1.*'2'"):
        read(table, "nyha")
    assert answers(read(table, "3", labels="nyha"), "3") == "001"


def test_a_columns_own_digits_can_still_be_the_classes(read):
    assert [row.labels for row in read(column("death", "1", "0"), "1")] == [("1",), ("0",)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("case", "control", "", "NA", "none", "#REF!"), "10??0?"),
        (("case", "", "Case", "NA"), "101?"),
        (('"case,other"', "", "other", "NA"), "100?"),
    ],
)
def test_a_blank_among_labels(read, cells, expected):
    assert answers(read(column("diagnosis", *cells), "case"), "case") == expected


def test_the_letters_of_af2017_are_not_yes_and_no(read):
    assert [row.labels for row in read(column("verdict", "N", "N", "A"))] == [("N",), ("N",), ("A",)]


def test_what_one_row_of_a_record_knows_is_known(read):
    rows = read("record,a,b / e1,,0 / e1,1, / e2,0, / e2,,")
    assert (answers(rows, "a"), answers(rows, "b")) == ("10", "0?")


def test_sites_and_patients_whatever_their_case(read):
    rows = read("record,MRN,site,death / e1,a7,North,1 / e2,A7,NORTH,0 / e3,a7,North,0 / e4,NA,n/a,1")
    assert [(row.patient, row.source) for row in rows] == [("a7", "North")] * 3 + [(None, None)]


def test_it_says_what_each_column_was_taken_for_and_a_flag_changes_that(read, caplog):
    table = "study,chart,site,bmi,fold,death / e1,17,North,31.5,1.0,1 / e2,18,South,22,B,0"
    assert [(row.patient, row.fold, row.labels) for row in read(table)] == [
        (None, 1, ("death",)),
        (None, None, ()),
    ]
    assert "record: study; source: site; fold: fold; yes or no: death; not used: chart, bmi" in caplog.text
    assert "--column patient=HEADING" in caplog.text and "'B' for e2" in caplog.text
    assert [(row.patient, row.source) for row in read(table, patient="Chart", source="none")] == [
        ("17", None),
        ("18", None),
    ]
    with pytest.raises(InputError, match="has no column 'mrn'. Its headings are: study, chart"):
        read(table, patient="mrn")
    with pytest.raises(InputError, match="one of record, labels"):
        read(table, person="chart")


def test_ptbxls_ids_match_the_challenges_names(tmp_path):
    (tmp_path / "t.csv").write_text("ecg_id,patient_id,scp_codes,strat_fold\n12,5.0,\"{'IMI': 100.0}\",10")
    [(file, row)] = read_table(tmp_path / "t.csv", ["A0012.hea", "g1/HR00012.hea"]).items()
    assert (file, row.labels, row.patient, row.fold) == ("g1/HR00012.hea", ("IMI",), "5", 10)


def test_ptbxls_tasks():
    tasks = ("superclass", "subclass", "diagnostic", "form", "rhythm", "all")
    assert [len(NAMED_SETS[f"ptbxl-{task}"].classes) for task in tasks] == [5, 23, 44, 19, 12, 71]
    labels = ["INJAS", "CLBBB", "SR"]
    for spec in ("ptbxl-superclass", "NORM,MI,STTC,CD,HYP"):
        assert class_set(spec).encode(labels).tolist() == [False, True, False, True, False]
    subclasses = class_set("ptbxl-subclass")
    assert [name for name in subclasses.classes if subclasses.encode(labels)[subclasses.columns[name]]] == [
        "CLBBB",
        "AMI",
    ]
    assert class_set("CD,HYP", [labels]).encode(labels).tolist() == [True, False]
    assert class_set("MI,CD", [["MI"], ["AF"]]).classes[1].isdigit()  # the Challenge's cardiac dysrhythmia
