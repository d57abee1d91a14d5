"""Every command gets the same ECGs from a source, and knows which came from paper."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import team_code
from benchmarks.vector_pages import draw_pdf
from team_code.cli.app import app
from team_code.errors import InputError
from team_code.records.formats.paper_mark import PAPER_NOTE
from team_code.records.record import LEADS
from team_code.records.writing import write_csv, write_record
from team_code.running import batches
from team_code.signals.simulation import simulate_record
from tests.paper.test_paths import joined

RECORDS = [simulate_record("R", seed) for seed in (1, 2)]
NAMES = ["scans-page1", "scans-page3"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def model():
    return team_code.load_model()


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """A PDF of each record, and a blank one between them."""
    paths = [tmp_path_factory.mktemp("page") / f"{name}.pdf" for name in ("first", "blank", "second")]
    Image.new("RGB", (600, 400), "white").save(paths[1])
    for record, path in zip(RECORDS, paths[::2], strict=True):
        draw_pdf(record, path)
    return paths


@pytest.fixture(scope="module")
def scans(pages, tmp_path_factory):
    return joined(pages, tmp_path_factory.mktemp("scans") / "scans.pdf")


def test_classify_reads_each_ecg_of_a_pdf(scans, pages, model, tmp_path):
    table, alone = (team_code.classify_table(files, model) for files in (scans, pages[::2]))
    assert table.record[::2].tolist() == NAMES and "page 2: not read: it is blank" in table.error[1]
    assert table.heart_rate[::2].tolist() == alone.heart_rate.tolist() and alone.heart_rate.is_unique
    printed = run("classify", scans, "--json", "--table", tmp_path / "table.csv")
    assert [item.get("record") for item in json.loads(printed.stdout)] == [NAMES[0], None, NAMES[1]]
    assert printed.exit_code == 1 and len(pd.read_csv(tmp_path / "table.csv")) == 3
    assert "3 ECGs: " in run("classify", scans).stdout


def test_convert_names_them_as_digitize_does_and_replaces_nothing(scans, tmp_path):
    headers, [error] = team_code.convert(scans, tmp_path / "converted")
    run("digitize", scans, tmp_path / "digitized")
    assert [path.stem for path in headers] == NAMES and "page 2" in error
    for header in headers:
        assert header.read_bytes() == (tmp_path / "digitized" / header.name).read_bytes()
    with pytest.raises(InputError, match="scans-page1.hea: is there already"):
        team_code.convert(scans, tmp_path / "converted")


def test_what_gives_one_result_for_a_file_says_what_to_do(scans, model, tmp_path):
    with pytest.raises(InputError, match="scans.pdf: holds more than one ECG. `team_code.classify_table`"):
        team_code.classify(scans, model)
    with pytest.raises(InputError, match="more than one ECG, and --report is for one"):
        run("classify", scans, "--report", tmp_path / "report.html")
    [error] = team_code.predict(model, scans.parent, tmp_path / "out")
    assert "holds more than one ECG" in error and "`twelvelead convert`" in error


def test_a_cover_beside_one_ecg_is_only_a_warning(pages, model, tmp_path):
    result = team_code.classify(joined(pages[1:], tmp_path / "fax.pdf"), model)
    assert result.record.name == "fax" and "page 1: not read: it is blank." in result.warnings


def test_workers_convert_and_embed_pages_as_one_process_does(pages, model, tmp_path, monkeypatch):
    (folder := tmp_path / "in").mkdir()
    for number, page in enumerate(pages[::2] * 2):
        (folder / f"{number}.pdf").write_bytes(page.read_bytes())

    def results(output):
        headers, _ = team_code.convert(folder, tmp_path / output)
        return [header.read_text("utf-8") for header in headers], team_code.embed(folder, model).vectors

    alone = results("alone")
    monkeypatch.setattr(batches, "cpu_count", lambda: 2)
    monkeypatch.setattr(batches, "PAGE_BATCH", 1)
    headers, vectors = results("workers")
    assert len(headers) == 4 and headers == alone[0]
    np.testing.assert_allclose(vectors, alone[1], atol=1e-4)


def test_leads_are_picked_from_a_record_as_from_its_file(model, tmp_path):
    header = write_record(RECORDS[0], tmp_path)
    options = {"leads": ["II"], "rate": 250, "unit": "uV"}
    result = team_code.classify(team_code.read_record(header), model, **options)
    assert result.record.leads == ("II",) and result.record.age == RECORDS[0].age
    assert result.to_json() == team_code.classify(header, model, **options).to_json()


def test_a_record_keeps_its_own_rate_and_unit_with_a_warning(model):
    result = team_code.classify(RECORDS[0], model, rate=250, unit="uV")
    assert result.record.rate == 500 and result.record.signal is RECORDS[0].signal
    assert "--rate 250 is not used" in result.warnings[0] and "--unit uV is not used" in result.warnings[1]


def test_leads_are_picked_from_a_page(pages, model):
    result = team_code.classify(pages[0], model, leads="II", rate=250)
    assert (result.record.leads, result.record.rate, result.record.from_paper) == (("II",), 500, True)
    assert "--rate" not in " ".join(result.warnings)


@pytest.mark.parametrize(("kind", "name"), [("wfdb", "first.hea"), ("csv", "first.csv")])
def test_a_digitised_record_reads_as_its_page_did(kind, name, pages, model, tmp_path):
    run("digitize", pages[0], tmp_path, "--format", kind)
    path, confidence = tmp_path / name, tmp_path / "first.confidence.json"
    confidence.unlink()
    page, written = (team_code.classify(each, model) for each in (pages[0], path))
    assert written.record.from_paper and written.strip.analysis.beat is not None
    assert written.measurements.rows()[:4] == page.measurements.rows()[:4]
    np.testing.assert_allclose(
        *([each.probability for each in r.classes] for r in (page, written)), atol=0.01
    )
    # What version 0.2.0 wrote: no note, and the confidences beside the record.
    path.write_text(path.read_text("utf-8").replace(PAPER_NOTE, ""), "utf-8")
    assert not team_code.read_record(path).from_paper
    confidence.write_text("{}")
    assert team_code.read_record(path).from_paper


@pytest.mark.parametrize("write", [write_record, write_csv])
def test_a_digital_ecg_whose_chest_leads_end_early_is_not_taken_for_paper(write, model, tmp_path):
    signal = RECORDS[0].signal.copy()
    signal[LEADS.index("V1") :, 2500:] = np.nan
    record = team_code.read_record(write(replace(RECORDS[0], signal=signal), tmp_path))
    cut, whole = (team_code.classify(each, model).measurements for each in (record, RECORDS[0]))
    assert not record.from_paper
    assert (cut.qrs_ms, cut.pr_ms) == pytest.approx((whole.qrs_ms, whole.pr_ms), abs=4)
