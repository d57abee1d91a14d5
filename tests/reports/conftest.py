import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from team_code.records.labels.classes import class_set
from team_code.records.outputs import write_output
from team_code.workflows.report import rank_entries

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--allow-file-access-from-files"),
)
MARKUP = "=1+<img src=x onerror=document.title=1>"


@pytest.fixture(scope="package")
def contest(tmp_path_factory):
    """Simulated labels, and entries that answer them. `near` is `good` with eight more records wrong."""
    if sys.platform == "win32":
        pytest.skip("its folders are named with HTML markup, which Windows does not allow")
    root, random, classes = (
        tmp_path_factory.mktemp("contest"),
        np.random.default_rng(0),
        class_set("challenge2020"),
    )
    truth = random.random((120, 24)) < 0.08
    good = np.clip(0.2 + 0.6 * truth + random.normal(0, 0.17, truth.shape), 0, 1)
    near = np.where(np.arange(120)[:, None] < 8, 0, good)
    guess = np.clip(0.3 + 0.2 * truth + random.normal(0, 0.2, truth.shape), 0, 1)
    for at, row in enumerate(truth):
        name, source = f"R{at}" if at else "<b>R0", "north" if at % 3 else "<i>south"
        header = root / "labels" / source / f"{name}.hea"
        header.parent.mkdir(parents=True, exist_ok=True)
        codes = ",".join(np.array(classes.classes)[row])
        header.write_text(f"R 12 500 5000\n#Age: {at or 'NaN'}\n#Sex: {'FM'[at % 2]}\n#Dx: {codes}\n")
        for entry, probabilities in (("good", good), ("near", near), (MARKUP, guess)):
            write_output(
                root / entry / f"{name}.csv",
                name,
                classes.classes,
                probabilities[at] > 0.5,
                probabilities[at],
            )
    return root


@pytest.fixture(scope="package")
def markup():
    """The name of the worst entry, which a browser or a spreadsheet would run if it were let."""
    return MARKUP


@pytest.fixture(scope="package")
def board(contest):
    return rank_entries(contest / "labels", [contest / MARKUP, contest / "near", contest / "good"])


@pytest.fixture(scope="package")
def chromium(tmp_path_factory):
    """Open a page headless with one more flag, and return what the browser prints."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("needs Chromium on PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *FLAGS, *as_root, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]

    def run(flag, page):
        arguments = [*command, flag, page.as_uri()]
        return subprocess.run(
            arguments, capture_output=True, encoding="utf-8", check=True, timeout=120
        ).stdout

    return run
