import html
import json
import re
from dataclasses import replace

import pypdfium2
import pytest

import team_code
from team_code.interpretation.diagnosis import Diagnosis, Reading
from team_code.interpretation.evidence import UNMEASURED
from team_code.records.labels.findings import FIBRILLATION, INFARCTION, LEFT_AXIS, SINUS_RHYTHM
from team_code.reports.record import record_report
from team_code.signals.simulation import simulate_record

FRAME = """<iframe src="report.html" width="360"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document;
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    pictures: [...page.images].map(image => image.naturalWidth),
    beats: page.querySelectorAll(".beats .trace").length,
    marks: page.querySelectorAll("path.mark").length,
    links: [...page.links].map(link => page.querySelectorAll(link.hash + " .trace").length),
    text: page.body.innerText,
  });
};
</script>"""


@pytest.fixture(scope="module")
def report(markup, tmp_path_factory):
    """The folder of a report on a drawn page, and what it reports."""
    folder, model = tmp_path_factory.mktemp("report"), team_code.load_model()
    simulated = (simulate_record("R", seed) for seed in range(500))
    record = next(each for each in simulated if set(each.labels) == {FIBRILLATION, LEFT_AXIS})
    team_code.render(record, folder / "page.png")
    result = replace(
        team_code.classify(folder / "page.png", model), name=markup, warnings=(f"Noisy {markup}",)
    )
    (folder / "report.html").write_text(record_report(result, model), "utf-8")
    (folder / "frame.html").write_text(FRAME)
    return folder, result


def test_it_fits_a_phone_works_offline_and_keeps_text_as_text(chromium, report, markup):
    folder, result = report
    view = json.loads(
        html.unescape(re.search("<pre>(.*)</pre>", chromium("--dump-dom", folder / "frame.html"))[1])
    )
    assert (view["overflow"], view["fetched"]) == (0, 0)
    assert len(view["pictures"]) >= 2 and min(view["pictures"]) > 1000  # the paper and the overlay
    # The 12 median beats and the limb leads again for the axis, each with Q, J and T.
    assert view["beats"] >= 18 and view["marks"] == 3 * view["beats"]
    assert len(view["links"]) == len(result.diagnoses) >= 2 and min(view["links"]) > 0
    assert view["text"].index("Abnormal") < view["text"].index("Heart rate")
    assert all(text in view["text"] for text in (f"Noisy {markup}", "Heart rate", result.diagnoses[0].name))


def test_it_prints(chromium, report):
    folder, result = report
    chromium(f"--print-to-pdf={folder / 'report.pdf'}", folder / "report.html")
    text = "".join(
        page.get_textpage().get_text_bounded() for page in pypdfium2.PdfDocument(folder / "report.pdf")
    )
    assert all(words in text for words in ("Evidence", "Median beats", result.diagnoses[0].name))


def test_only_a_finding_that_no_measurement_shows_is_explained_by_hiding():
    model, record = team_code.load_model(), simulate_record("R", 5)
    result = team_code.classify(record, model)

    def report_with(*stated):
        return record_report(replace(result, reading=Reading("abnormal", stated)), model)

    sinus = Diagnosis(SINUS_RHYTHM, "Sinus rhythm", 0.9, True, False, UNMEASURED)
    assert "Evidence" not in report_with(sinus)
    assert "The network relies most" in report_with(replace(sinus, code=INFARCTION))
    assert "The network relies most" not in report_with(replace(sinus, code=INFARCTION, evidence="Q waves"))


def test_an_unreadable_record_has_a_report():
    model, record = team_code.load_model(), simulate_record("R", 5)
    report = record_report(team_code.classify(replace(record, signal=0 * record.signal), model), model)
    assert "Unreadable: no heartbeat found" in report and "Heart rate" not in report
