"""PDFs that hold their traces as paths."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest

from benchmarks.vector_pages import draw_pdf
from team_code.errors import InputError
from team_code.paper.digitize import digitize
from team_code.paper.digitizer.joining import measured
from team_code.records.record import LEADS


def largest_error(read, drawn):
    error = read.record.signal[:, :5000] - drawn
    assert np.isfinite(error).sum() > 0.998 * np.isfinite(drawn).sum()
    return max(np.nanmax(np.abs(row - np.nanmedian(row))) for row in error if np.isfinite(row).any())


def joined(paths, output):
    with closing(pypdfium2.PdfDocument.new()) as document:
        for path in paths:
            with closing(pypdfium2.PdfDocument(path)) as part:
                document.import_pages(part)
        document.save(output)
    return output


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("3x4+V1,II,V5", {}),
        ("6x2:cabrera", {"speed": 50}),
        ("12x1", {"zoom": 0.8}),
        ("3x4+II", {"zoom": 0.7, "has_grid": False}),
        ("1x1:II", {}),
    ],
)
def test_paths_come_back_within_five_microvolts(tmp_path, simulated, layout, options):
    drawn = draw_pdf(simulated, tmp_path / "page.pdf", layout, **options)
    read = digitize(tmp_path / "page.pdf")
    assert read.layout == layout and not read.record.doubtful_leads
    assert largest_error(read, drawn) < 0.005


@pytest.mark.parametrize("degrees", [90, 180])
def test_a_turned_pdf_is_read_the_way_it_was_drawn(tmp_path, simulated, degrees):
    drawn = draw_pdf(simulated, tmp_path / "page.pdf")
    with closing(pypdfium2.PdfDocument(tmp_path / "page.pdf")) as document:
        document[0].set_rotation(degrees)
        document.save(tmp_path / "turned.pdf")
    read = digitize(tmp_path / "turned.pdf")
    assert largest_error(read, drawn) < 0.005 and read.overlay.shape[1] > read.overlay.shape[0]


def test_pages_with_other_leads_are_one_ecg_and_pages_with_the_same_are_two(tmp_path, simulated):
    limb, chest = tmp_path / "limb.pdf", tmp_path / "chest.pdf"
    drawn = np.fmax(draw_pdf(simulated, limb, "6x1:limb", 50), draw_pdf(simulated, chest, "6x1:chest", 50))
    read = digitize(joined([limb, chest], tmp_path / "one.pdf"))
    assert read.record.warnings == () and largest_error(read, drawn) < 0.005
    with pytest.raises(InputError, match="more than one ECG"):
        digitize(joined([limb, chest, limb], tmp_path / "two.pdf"))


def test_sheets_of_other_seconds_follow_one_another(tmp_path, simulated):
    draw_pdf(simulated, tmp_path / "limb.pdf", "6x1:limb")
    draw_pdf(replace(simulated, signal=simulated.signal[:, ::-1]), tmp_path / "chest.pdf", "6x1:chest")
    record = digitize(joined([tmp_path / "limb.pdf", tmp_path / "chest.pdf"], tmp_path / "one.pdf")).record
    assert not np.isfinite(record.select(["I", "V1"])).all(axis=0).any()
    assert "one after another" in record.warnings[0] and record.seconds > 20


def test_a_printed_rate_is_compared_with_ours_and_can_settle_the_speed(tmp_path, simulated):
    draw_pdf(simulated, tmp_path / "wrong.pdf", footer="25 mm/s 10 mm/mV HR 120")
    assert "says 120 bpm" in digitize(tmp_path / "wrong.pdf").record.warnings[0]
    draw_pdf(simulated, tmp_path / "fast.pdf", "6x1:limb", 50)
    rate = round(measured(digitize(tmp_path / "fast.pdf").record).heart_rate)
    draw_pdf(simulated, tmp_path / "fast.pdf", "6x1:limb", 50, footer=f"{rate} bpm")
    assert digitize(tmp_path / "fast.pdf").speed == 50


@pytest.mark.parametrize(
    ("name", "layout", "printed"),
    [
        ("muse", "3x4+V1,II,V5", (77, 166, 86, 454)),
        ("cardiosoft", "6x1:limb / 6x1:chest", (75, 158, 100, 366)),
    ],
)
def test_a_machines_pdf_gives_its_printed_measurements(real_data, name, layout, printed):
    read = digitize(real_data / "pages" / "hard" / f"{name}.pdf")
    found = measured(read.record)
    assert (read.layout, read.printed_heart_rate, read.record.leads) == (layout, printed[0], LEADS)
    assert found.heart_rate == pytest.approx(printed[0], abs=2)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == pytest.approx(printed[1:], abs=25)


def test_sparse_samples_are_kept_exactly_and_joined_by_a_curve(tmp_path, simulated):
    drawn = draw_pdf(simulated, tmp_path / "page.pdf", "12x1", every=5)
    read = digitize(tmp_path / "page.pdf")
    assert largest_error(read, drawn) < 0.005
    # Straight lines between samples 10 ms apart would miss its R waves by 0.07 mV.
    assert (
        np.nanmax(np.abs(read.record.signal[1] - simulated.signal[1] + np.median(simulated.signal[1]))) < 0.02
    )
