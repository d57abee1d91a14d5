"""The docs' examples run, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import team_code
from team_code import extension
from team_code.workflows.simulate import simulate

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_python_page_lists_the_api_and_its_examples_run(tmp_path, monkeypatch, capsys):
    assert all(f"`{name}" in (ROOT / "docs/python.md").read_text("utf-8") for name in team_code.__all__)
    monkeypatch.chdir(tmp_path)
    simulate(Path("data/train"), records=20, seed=1)
    [first, *_] = simulate(Path("data/test"), records=10, seed=2)
    names = {}
    for example in (
        each for page in ("README.md", "docs/python.md", "docs/fine-tuning.md") for each in examples(page)
    ):
        exec(example.replace("A0001", first), names)
    assert "Heart rate" in capsys.readouterr().out
    assert len(list(Path("out").glob("*.csv"))) == 10


def test_the_example_method_trains(cohort, tmp_path, monkeypatch):
    (tmp_path / "tiny_cnn.py").write_text(examples("docs/adding-a-method.md")[0])
    monkeypatch.setattr(sys, "path", list(sys.path))
    method = f"{tmp_path / 'tiny_cnn.py'}:TinyCnn"
    team_code.train(cohort, tmp_path / "model", method=method, options={"epochs": 20})
    team_code.predict(tmp_path / "model", cohort, tmp_path / "out", method=method)
    assert team_code.evaluate(cohort, tmp_path / "out").auroc > 0.7


def test_every_extension_hook_is_listed():
    page = (ROOT / "docs/adding-a-method.md").read_text("utf-8").partition("## The extension hooks")[2]
    assert [name for name in extension.__all__ if name not in page] == []


def test_the_way_from_a_network_to_a_submission(tmp_path):
    """The page's commands as they stand, in a copy of the entry's files, and then the organisers' hooks."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for script in ROOT.glob("*.py"):
        shutil.copy(script, tmp_path)

    def run(command):
        program, *words = command.split()
        if program == "cp":
            return shutil.copy(*(tmp_path / word for word in words))
        words = ["-m", "team_code"] * (program == "twelvelead") + words
        env = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run([sys.executable, *words], cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    page = (ROOT / "docs/your-own-network.md").read_text("utf-8")
    first, settings, second = re.split(r"```toml\n(.*?)```", page, flags=re.S)
    commands = re.compile(r"^    ((?:cp|twelvelead|python) .*)", re.M)
    *_, scores = map(run, commands.findall(first))
    assert float(scores.splitlines()[1].split(",")[0]) > 0.8  # AUROC
    (tmp_path / "twelvelead.toml").write_text(settings)
    trained, _ = map(run, commands.findall(second))
    assert "Saved net.py:Net" in trained
    (tmp_path / "theirs.py").write_text(
        "import scipy.io, run_12ECG_classifier as hooks\n"
        "data = scipy.io.loadmat('data/test/SIM00001.mat')['val']\n"
        "header = list(open('data/test/SIM00001.hea'))\n"
        "print(*hooks.run_12ECG_classifier(data, header, hooks.load_12ECG_model('model'))[0], sep=',')"
    )
    assert (
        run("python theirs.py").strip() == (tmp_path / "out/SIM00001.csv").read_text("utf-8").splitlines()[2]
    )
    model = team_code.load_model(tmp_path / "model", method=f"{tmp_path / 'net.py'}:Net")
    assert team_code.embed(tmp_path / "data/test", model).vectors.shape == (50, 32)
