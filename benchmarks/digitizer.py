"""How well pages are digitised, by the SNR of the 2024 Challenge.

python -m benchmarks.digitizer paired PAGES/paired     pages drawn by others, with their true signals
python -m benchmarks.digitizer real PAGES OUT          any pages; look at the overlays in OUT
python -m benchmarks.digitizer rates PAGES/hospital    pages with a printed heart rate
python -m benchmarks.digitizer simulated DATA          simulated pages of the records in DATA
python -m benchmarks.digitizer paths DATA              the same as PDFs that hold their traces as paths
python -m benchmarks.digitizer cost PAGE...            time and memory of the command
"""

import csv
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from benchmarks.measure import ROOT, run_python
from benchmarks.trials import print_header, print_row
from benchmarks.vector_pages import draw_pdf
from team_code.cli.running import new_app, run_app
from team_code.clinical.analysis import analyse
from team_code.errors import InputError
from team_code.paper.digitize import digitize, digitize_image
from team_code.paper.digitizer.joining import measured
from team_code.paper.digitizer.overlay import DOUBTFUL
from team_code.paper.images import save_image
from team_code.paper.layouts import parse_layout
from team_code.paper.training.pages import WEARS, Design, random_design, simulate_page
from team_code.records.folders import find_records
from team_code.records.folders.entry import Entry
from team_code.records.reader import read_record
from team_code.records.record import LEADS, Record
from team_code.workflows.digitize import pictures_in

FURTHER_PAGE = """
import sys, timeit, team_code
print(sorted(timeit.repeat(lambda: team_code.digitize(sys.argv[1]), number=1, repeat=4)[1:])[1])
"""
app = new_app(__doc__)


def lead_snr(truth: NDArray, read: NDArray, rate: float) -> float:
    """In dB, after the best shift of at most 0.5 s and 1 mV, times the share of samples recovered.

    `truth` is NaN where nothing was printed. A lead that was not read scores 0, as silence would.
    """
    printed, reach = np.flatnonzero(np.isfinite(truth)), round(rate / 2)
    padded = np.pad(read.astype(np.float32), (reach, reach + len(truth)), constant_values=np.nan)
    errors = padded[printed + np.arange(2 * reach + 1)[:, None]] - truth[printed]
    errors = errors[np.isfinite(errors).any(axis=1)]
    if len(errors) == 0:
        return 0.0
    errors -= np.nanmean(errors, axis=1, keepdims=True).clip(-1, 1)
    ratios = np.mean(truth[printed] ** 2) / (np.nanmean(errors**2, axis=1) + 1e-12)
    return float(np.max(10 * np.log10(ratios + 1e-12) * np.isfinite(errors).mean(axis=1)))


def page_snrs(truth: Record, read: Record, layout: str) -> list[float]:
    """The SNR of each lead, over the stretches that `layout` prints, at the rate of the truth."""
    seconds = np.arange(min(truth.signal.shape[1], round(10 * truth.rate))) / truth.rate
    printed = np.zeros((len(LEADS), len(seconds)), bool)
    for leads in parse_layout(layout).rows:
        for column, lead in enumerate(leads):
            printed[LEADS.index(lead)] |= seconds // (10 / len(leads)) == column
    true = np.where(printed, truth.select()[:, : len(seconds)], np.nan)
    resampled = read.signal[:, np.rint(seconds * read.rate).astype(int).clip(0, read.signal.shape[1] - 1)]
    return [lead_snr(*pair, truth.rate) for pair in zip(true, resampled, strict=True)]


def listed_pages(folder: Path) -> list[dict[str, str]]:
    with (folder / "pages.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def true_signal(path: Path, rate: float) -> Record:
    if path.suffix != ".csv":
        return read_record(path)
    return Record(path.stem, np.loadtxt(path, np.float32, delimiter=",", skiprows=1).T, LEADS, rate)


@app.command()
def paired(folder: Path) -> None:
    """A refused page counts as 0 dB."""
    by_kind = defaultdict(list)
    for row in listed_pages(folder):
        try:
            read = digitize(folder / row["page"])
            truth = true_signal(folder / row["signal"], float(row["fs"]))
            snr = float(np.mean(page_snrs(truth, read.record, row["layout"])))
            outcome = f"{read.layout}, least confidence {min(read.confidence.values()):.2f}"
        except InputError as error:
            snr, outcome = 0.0, str(error)
        by_kind[row["kind"]].append(snr)
        print(f"{row['page']:28}{row['kind']:10}{snr:5.1f} dB  {outcome}")
    for kind, snrs in by_kind.items():
        print(f"{kind}: {np.mean(snrs):.1f} dB over {len(snrs)} pages")


@app.command()
def real(folder: Path, overlays: Path) -> None:
    for path in pictures_in([folder]):
        try:
            read = digitize(path)
        except InputError as error:
            print(error)
            continue
        save_image(read.overlay, overlays / f"{read.record.name}.overlay.png")
        scale = f"{read.speed:g} mm/s, {read.gain:g} and {read.chest_gain:g} mm/mV"
        print(f"{path.name}: {read.layout}, {scale}, {measured(read.record).heart_rate or 0:.0f} bpm")
        for warning in read.record.warnings:
            print(f"    {warning}")


def border_spikes(record: Record, beat_seconds: NDArray) -> int:
    """How many ends of leads in columns have a narrow spike of 0.2 mV where there is no beat."""
    spikes, reach = 0, round(0.06 * record.rate)
    for lead in record.signal:
        known = np.flatnonzero(np.isfinite(lead))
        if 2 * reach < len(known) < 0.6 * len(lead):
            for end in (known[:reach], known[-reach:]):
                is_beat = np.abs(beat_seconds - end.mean() / record.rate).min(initial=1) < 0.13
                narrow = lead[end] - median_filter(lead[end], reach // 3 * 2 + 1, mode="mirror")
                spikes += int(not is_beat and np.abs(narrow).max() > 0.2)
    return spikes


@app.command()
def rates(folder: Path) -> None:
    """The printed rate is the one that the digitiser reads. A page where it reads none counts as a miss."""
    paths, read_pages, spiked, agreeing, flagged = pictures_in([folder]), 0, 0, 0, 0
    for path in paths:
        try:
            read = digitize(path)
        except InputError as error:
            print(error)
            continue
        analysis = analyse(read.record.select(), read.record.rate, from_paper=True)
        ours, spikes = (
            analysis.measurements.heart_rate or 0,
            border_spikes(read.record, analysis.beat_seconds),
        )
        print(
            path.name,
            read.layout,
            read.printed_heart_rate,
            f"{ours:.0f}",
            spikes,
            *read.record.doubtful_leads,
        )
        read_pages, spiked = read_pages + 1, spiked + bool(spikes)
        agreeing += abs(round(ours) - (read.printed_heart_rate or np.inf)) <= 3
        flagged += bool(read.record.doubtful_leads)
    print(f"Of {len(paths)} pages: {read_pages} read, {flagged} with a doubtful lead, {spiked} with a spike")
    print(f"at a border, and {agreeing} within 3 bpm of the printed rate")


@app.command()
def paths(data: Path, count: int = 12) -> None:
    """The largest error in PDFs that matplotlib draws, beside the level of each lead, which paper loses."""
    entries, errors = find_records(data), []
    with tempfile.TemporaryDirectory() as work:
        for number, row in enumerate(np.random.default_rng(0).choice(len(entries), count)):
            layout = ("3x4+II", "6x2", "12x1", "3x4:cabrera+V1,II,V5")[number % 4]
            drawn = draw_pdf(entries[row].read(), Path(work, "page.pdf"), layout)
            error = digitize(Path(work, "page.pdf")).record.signal[:, : drawn.shape[1]] - drawn
            assert np.isfinite(error).sum() > 0.99 * np.isfinite(drawn).sum()
            errors.append(np.nanmax(np.abs(error - np.nanmedian(error, axis=1, keepdims=True))))
    print(f"Largest error in {count} pages: {1000 * max(errors):.2f} µV")


def simulated_page(entry: Entry, seed: tuple[int, int]) -> tuple[Design, list[tuple[float, bool]] | None]:
    """The SNR of each printed lead and whether it is flagged, or None if the page is refused."""
    random = np.random.default_rng(seed)
    design = random_design(random)
    image, shown = simulate_page(entry.read(), design, random)
    try:
        read = digitize_image(image, "page")
    except InputError:
        return design, None
    printed = [row for row in range(len(LEADS)) if np.isfinite(shown[row]).any()]
    signal = read.record.select()
    return design, [
        (lead_snr(shown[row], signal[row], 500), read.confidence.get(LEADS[row], 0) < DOUBTFUL)
        for row in printed
    ]


@app.command()
def simulated(data: Path, count: int = 200, seed: int = 0) -> None:
    """Each page has a random record, layout, scale and kind of wear."""
    entries = find_records(data)
    chosen = np.random.default_rng(seed).choice(len(entries), count)
    pages = Parallel(-1)(delayed(simulated_page)(entries[row], (seed, n)) for n, row in enumerate(chosen))
    print_header(
        ["Wear", "Pages", "Refused", "Mean SNR", "Under 6 dB with no flag", "Flagged, of those over 15 dB"]
    )
    for wear in ("All", *WEARS):
        own = [leads for design, leads in pages if wear in ("All", design.wear)]
        snr, flagged = np.array([lead for leads in own for lead in leads or ()]).reshape(-1, 2).T
        if len(snr):
            print_row(
                *(wear, len(own), own.count(None), f"{snr.mean():.1f} dB"),
                *(f"{np.mean((snr < 6) & (flagged == 0)):.1%}", f"{flagged[snr > 15].mean():.1%}"),
            )


@app.command()
def cost(pages: list[Path], release: Path | None = None, repeats: int = 3) -> None:
    """`release` is a checkout of an earlier release, to time beside this one."""
    checkouts = {"this checkout": ROOT} | ({"the release": release} if release else {})
    for page in pages:
        runs, further = defaultdict(list), defaultdict(list)
        # The checkouts take turns, so that a machine that slows down slows both.
        for name, root in [*checkouts.items()] * repeats:
            with tempfile.TemporaryDirectory() as output:
                runs[name].append(run_python("-m", "team_code", "digitize", page.resolve(), output, cwd=root))
            further[name].append(float(run_python("-c", FURTHER_PAGE, page.resolve(), cwd=root).output))
        for name, own in runs.items():
            seconds, peak = np.median([run.seconds for run in own]), max(run.peak_gb for run in own)
            print(
                f"{page.name}, {name}: {seconds:.1f} s and {peak:.2f} GB; "
                f"{np.median(further[name]):.2f} s a further page"
            )


if __name__ == "__main__":
    run_app(app)
