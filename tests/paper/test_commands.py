import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest
import torch
import wfdb
from PIL import Image
from typer.testing import CliRunner

import team_code
from benchmarks.vector_pages import draw_pdf
from team_code.cli.classify import classify
from team_code.cli.digitize import digitize
from team_code.cli.render import render
from team_code.cli.running import new_app
from team_code.errors import InputError, log
from team_code.learning.run import Run
from team_code.paper import digitize as paper
from team_code.paper.drawing import draw_page
from team_code.records.writing import write_record
from team_code.tools.train_segmenter import SegmenterRecipe, fit_segmenter, sample_leads
from team_code.workflows.digitize import free_name


def run(command, *arguments):
    app = new_app()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_render_writes_an_a4_pdf(tmp_path, simulated):
    run(render, write_record(simulated, tmp_path), tmp_path / "page.pdf", "--dpi", 100, "--photo")
    with closing(pypdfium2.PdfDocument(tmp_path / "page.pdf")) as document:
        assert document[0].get_size() == pytest.approx((842, 595), abs=1)


def test_render_refuses_a_record_with_no_standard_lead(tmp_path, simulated):
    header = write_record(replace(simulated, signal=simulated.signal[:1], leads=("ECG",)), tmp_path)
    with pytest.raises(InputError, match="none of the 12 standard leads"):
        run(render, header, tmp_path / "page.png")


def test_a_batch_keeps_every_page_and_goes_on_past_a_refusal(tmp_path, simulated):
    page = Image.fromarray(draw_page(simulated, "3x4", size=(400, 1200)).image)
    (tmp_path / "a.png").write_text("no picture")
    page.save(tmp_path / "ecg.jpg", quality=90)
    page.save(tmp_path / "ecg.png")
    Image.new("RGB", (600, 400), "white").save(
        tmp_path / "fax.tif", save_all=True, append_images=[page.copy()]
    )
    output = tmp_path / "out"
    result = run(digitize, tmp_path, output)

    assert result.exit_code == 1
    assert sorted(path.stem for path in output.glob("*.hea")) == ["ecg", "ecg-2", "fax-page2"]
    assert len(result.stdout.splitlines()) == len(list(output.glob("*.overlay.png"))) == 3
    assert len(json.loads((output / "ecg.confidence.json").read_text("utf-8"))["confidence"]) == 12
    written = wfdb.rdrecord(str(output / "ecg-2"))
    assert (written.fs, written.units[0], np.isfinite(written.p_signal[:, 0]).sum()) == (
        500,
        "mV",
        pytest.approx(1250, abs=10),
    )
    # A later run replaces its own page's files, and no others.
    assert free_name("ecg", tmp_path / "ecg.png", output, set()) == "ecg-2"
    assert free_name("ecg", tmp_path / "other" / "ecg.png", output, set()) == "ecg-3"
    assert "page 1: not read: it is blank." in paper.digitize(tmp_path / "fax.tif").record.warnings


def test_doubts_travel_with_a_record_into_its_reading(tmp_path, simulated, caplog, monkeypatch):
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    signal = simulated.signal.copy()
    signal[0] *= -1
    (tmp_path / "in" / "ward").mkdir(parents=True)
    (tmp_path / "in" / "notes.docx").write_text("")
    page = Image.fromarray(draw_page(replace(simulated, signal=signal), size=(500, 1200)).image)
    page.save(tmp_path / "in" / "ward" / "page.webp", quality=90)
    for kind, name in (("wfdb", "page.hea"), ("csv", "page.csv")):
        assert run(digitize, tmp_path / "in", tmp_path / kind, "--format", kind).exit_code == 0
        result = team_code.classify(tmp_path / kind / name)
        assert result.record.doubtful_leads == ("I", "III")
        assert "untrusted_leads" in result.problems and "I, II, III do not add up" in " ".join(
            result.warnings
        )
    assert "notes.docx" in caplog.text


def test_sheets_are_joined_only_when_asked(tmp_path, simulated):
    sheets = [tmp_path / f"{order}.pdf" for order in ("limb", "chest")]
    for sheet in sheets:
        draw_pdf(simulated, sheet, f"6x1:{sheet.stem}")
    assert len(run(digitize, *sheets, tmp_path / "apart").stdout.splitlines()) == 2
    assert "6x1:limb / 6x1:chest" in run(digitize, *sheets, tmp_path / "joined", "--join").stdout
    [item] = json.loads(run(classify, *sheets, "--join", "--json").stdout)
    [faster] = json.loads(run(classify, sheets[0], "--speed", 50, "--json").stdout)
    assert "missing_leads" not in item["problems"] and "missing_leads" in faster["problems"]
    assert faster["measurements"]["heart_rate"] == pytest.approx(
        2 * item["measurements"]["heart_rate"], rel=0.02
    )
    with pytest.raises(InputError, match="not of the same ECG"):
        team_code.digitize([sheets[0], sheets[0]])


def test_a_forgotten_output_folder_is_caught(tmp_path):
    with pytest.raises(InputError, match="last argument"):
        run(digitize, tmp_path / "a.png", tmp_path / "b.png")


def test_training_the_segmenter_lowers_its_loss(tmp_path, simulated):
    write_record(simulated, tmp_path)
    leads, training = sample_leads(tmp_path, np.random.default_rng(0)), Run(torch.device("cpu"))
    fit_segmenter(
        leads, SegmenterRecipe(epochs=2, tiles_per_epoch=4, batch_size=2, validation_tiles=0), training
    )
    first, second = (epoch["training_loss"] for epoch in training.history["segmenter"])
    assert second < first
