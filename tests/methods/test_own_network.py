"""A user's own network: named in every way, used by every command, and never run unasked."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import torch
from torch import nn
from typer.testing import CliRunner

import team_code
from team_code.cli.app import app
from team_code.errors import InputError
from team_code.methods.own.sources import source_files, syntax_digest
from team_code.methods.registry import method_options, method_type
from team_code.running import cache_sharing, training_blocks
from team_code.signals.simulation import simulate_record
from team_code.workflows import classify as classify_workflow

ROOT = Path(__file__).parents[2]
RECORD = simulate_record("R", 5)
QUICK = {"epochs": 1}
NET = """\
import torch
from torch import nn


class Net(nn.Module):
    def __init__(self, outputs, width=4):
        super().__init__()
        self.body = nn.Conv1d(12, width, 9, 8)
        self.head = nn.Linear(width, outputs)

    def forward(self, signal):
        features = self.body(signal).relu().mean(2)
        return self.head(features)
"""
METHOD = """\
import numpy as np
import torch
from team_code.extension import Method, Options


class Prior(Method):
    presets = {"compact": Options()}

    def prepare(self, record):
        return {"size": np.float32([[np.nanstd(record.signal)]])}

    def fit(self, corpus, run):
        self.prior = corpus.truth[corpus.training].mean(axis=0)

    def probabilities(self, records):
        return np.tile(self.prior, (len(records), 1))

    def weights(self):
        return {"prior": torch.from_numpy(self.prior)}

    def restore(self, weights, device):
        self.prior = weights["prior"].numpy()
"""


def invoke(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def written(folder, source=NET, name="Net", file="net.py"):
    (folder / file).write_text(source)
    return f"{folder / file}:{name}"


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="module")
def trained(cohort, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    method = written(folder)
    return (
        team_code.train(cohort, folder / "model", method=method, options=QUICK | {"width": "6"}),
        folder / "model",
        method,
    )


def test_it_loads_only_when_it_is_named_again(trained):
    model, folder, method = trained
    with pytest.raises(InputError, match=r"needs the code net\.py:Net.*--method net\.py:Net"):
        team_code.load_model(folder)
    loaded = team_code.load_model(folder, method=method)
    assert loaded.probabilities([RECORD]) == pytest.approx(model.probabilities([RECORD]))
    assert str(folder.parent) not in (folder / "model.json").read_text("utf-8")


def test_a_folder_runs_nothing_that_lies_in_it(trained, tmp_path, monkeypatch):
    folder = Path(shutil.copytree(trained[1], tmp_path / "model"))
    (folder / "net.py").write_text("open('ran', 'w').close()\n" + NET)
    (folder / "twelvelead.toml").write_text('method = "net.py:Net"')
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match="needs the code"):
        team_code.load_model(".")
    assert not Path("ran").exists()


def test_the_weights_have_the_users_own_names(trained):
    [path] = trained[1].glob("*.safetensors")
    weights = safetensors.torch.load_file(path)
    assert set(weights) == {"body.weight", "body.bias", "head.weight", "head.bias"}
    assert weights["head.weight"].shape == (24, 6)


def test_changed_code_is_refused_unless_only_comments_changed(trained, tmp_path, caplog):
    folder = Path(shutil.copytree(trained[1], tmp_path / "model"))
    team_code.load_model(folder, method=written(tmp_path, NET.replace("\n", "\r\n"), file="moved.py"))
    team_code.load_model(folder, method=written(tmp_path, f"# A note.\n{NET}"))
    changed = written(tmp_path, NET.replace("relu", "tanh"))
    with pytest.raises(InputError, match="has changed since this model was trained") as refusal:
        team_code.load_model(folder, method=changed)
    old, new = str(refusal.value).partition("digest ")[2].split()[:3:2]
    (folder / "model.json").write_text((folder / "model.json").read_text("utf-8").replace(old, new))
    team_code.load_model(folder, method=changed)


def test_the_digest_covers_the_files_that_it_imports(tmp_path):
    (tmp_path / "blocks").mkdir()
    for name, text in {
        "net": "import numpy, sizes\nfrom blocks import wide",
        "sizes": "",
        "unused": "",
        "blocks/__init__": "",
        "blocks/wide": "from .deep import x",
        "blocks/deep": "x = 1",
    }.items():
        (tmp_path / f"{name}.py").write_text(text)
    assert {path.stem for path in source_files(tmp_path / "net.py")} == {
        "net",
        "sizes",
        "__init__",
        "wide",
        "deep",
    }
    assert syntax_digest(["x = 1"]) == syntax_digest(["x=(1)  # one"]) != syntax_digest(["x = 1.0"])


def test_every_command_takes_it(trained, cohort, tmp_path):
    _, folder, method = trained
    record = min(cohort.glob("*.hea"))
    invoke("predict", folder, cohort, tmp_path / "out", "--method", method, "--strict")
    assert len(list((tmp_path / "out").glob("*.csv"))) == 40
    [reading] = json.loads(invoke("classify", record, "--model", folder, "--method", method, "--json"))
    assert len(reading["probabilities"]) == 24
    invoke(
        "embed", cohort, tmp_path / "vectors.npz", "--model", folder, "--method", method, "--layer", "body"
    )
    with np.load(tmp_path / "vectors.npz") as saved:
        assert saved["vectors"].shape == (40, 6)
    with pytest.raises(InputError, match="does not say which layer.*body, head"):
        invoke("embed", cohort, tmp_path / "vectors.npz", "--model", folder, "--method", method)
    assert "pooled" in invoke("cross-validate", cohort, "--folds", 2, "--method", method, "--set", "epochs=1")
    assert ["width", "4", "4"] in [line.split()[:3] for line in invoke("methods", method).splitlines()]


def test_a_module_and_an_entry_point_name_the_same_code(trained, tmp_path, monkeypatch):
    written(tmp_path, file="their_package.py")
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1")
    (tmp_path / "theirs-1.dist-info/entry_points.txt").write_text(
        "[twelvelead.methods]\ntheirs = their_package:Net"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "their_package:Net" in invoke("methods") and "their_package" not in sys.modules
    with pytest.raises(InputError, match="needs the code"):
        team_code.load_model(trained[1])
    for name in ("theirs", "their_package:Net"):
        assert team_code.load_model(trained[1], method=name).classes == trained[0].classes


def test_a_class_in_python_with_age_sex_and_awkward_layers(cohort, tmp_path):
    seen = []

    class Net(nn.Module):
        def __init__(self, outputs, samples, kernels=(3, 5), shift=0, activation=nn.ReLU, rate=50):
            super().__init__()
            assert (samples, kernels, shift) == (200, (3, 7), -0.5)
            self.body, self.unused = nn.Conv2d(2, 2, kernels), nn.Linear(1, 1)
            self.same, self.head = self.body, nn.LazyLinear(outputs)

        def forward(self, signal, age, sex):
            seen.append((age[0].item(), sex[0].item()))
            features = self.body(signal.view(len(signal), 2, 6, -1)).view(len(signal), -1)
            return self.head(torch.cat([features, age[:, None] / 100, sex[:, None]], 1))

    options = QUICK | {"seconds": 4, "kernels": "3,7", "shift": "-0.5"}
    team_code.train(cohort, tmp_path / "model", method=Net, options=options)
    model = team_code.load_model(tmp_path / "model", method=Net)
    for age, sex, expected in (40, "male", (40, 1)), (70, "female", (70, 0)), (None, None, (60, 0.5)):
        model.probabilities([team_code.Record("", RECORD.signal, RECORD.leads, RECORD.rate, age, sex)])
        assert seen[-1] == expected


def test_a_method_in_a_file_is_sent_to_workers(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(training_blocks, "FEWEST_FOR_WORKERS", 1)
    monkeypatch.setattr(training_blocks, "cpu_count", lambda: 2)
    (tmp_path / "beside_it.py").write_text("from numpy import nanstd")
    method = written(
        tmp_path, "import beside_it\n" + METHOD.replace("np.nanstd", "beside_it.nanstd"), "Prior"
    )
    team_code.train(cohort, tmp_path / "model", method=method)
    assert team_code.load_model(tmp_path / "model", method=method).probabilities([RECORD]).max() > 0.3


def test_a_plain_network_reads_a_folder_in_workers(trained, cohort, monkeypatch):
    monkeypatch.setattr(classify_workflow, "WORKER_COST", 1)
    monkeypatch.setattr(classify_workflow, "cpu_count", lambda: 2)
    table = team_code.classify_table(sorted(cohort.glob("*.hea"))[:2], trained[0])
    assert table.error.tolist() == ["", ""] and table.filter(like="p_").notna().all(axis=None)


def test_two_projects_may_each_have_a_file_of_one_name(tmp_path):
    for width in (3, 5):
        (tmp_path / str(width)).mkdir()
        (tmp_path / f"{width}/sizes.py").write_text(f"WIDTH = {width}")
        method = written(tmp_path / str(width), "from sizes import WIDTH\n" + NET.replace("=4", "=WIDTH"))
        assert method_options(method, "compact", {}).width == width


def test_it_trains_under_torchrun(cohort, tmp_path, python):
    method = written(
        tmp_path,
        NET.replace("        self.head =", "        self.unused = nn.Linear(1, 1)\n        self.head ="),
    )
    launch = (
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--rdzv-backend=c10d",
        "--rdzv-endpoint=127.0.0.1:0",
    )
    done = python(
        *launch,
        "--local-addr=127.0.0.1",
        "train_model.py",
        cohort,
        tmp_path / "model",
        "--method",
        method,
        "--set",
        "epochs=2",
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"},
    )
    assert done.returncode == 0, done.stderr
    assert len((tmp_path / "model/history.csv").read_text("utf-8").splitlines()) == 3


@pytest.mark.parametrize(
    ("source", "old", "new", "message"),
    [
        (
            NET,
            "return self.head(features)",
            "return features",
            r"line 13 \(`return features`\).*shape \(2, 4\).*\(2, 24\)",
        ),
        (NET, "return self.head(features)", "return self.head(features), 1", "line 13.*gives a tuple"),
        (NET, "Linear(width, outputs)", "Linear(width, 24)", r"Net\(25\) gives the shape \(2, 24\)"),
        (NET, "Conv1d(12", "Conv1d(8", "line 12.*RuntimeError.*8 channels"),
        (NET, ".relu()", ".log()", "line 12.*this gives NaN, so the loss is NaN"),
        (NET, "body(signal)", "body(signal / signal.std(2, keepdim=True))", "line 12.*gives NaN"),
        (NET, ".relu()", ".mul(0).sqrt()", "line 12.*the gradient of this is not finite"),
        (NET, "nn.Linear", "nn.Dense", "line 9.*AttributeError"),
        (NET, "import torch", "import absent", r"line 1 \(`import absent`\): ModuleNotFoundError"),
        (NET, "(self, signal):", "(self, signal)", "line 11.*SyntaxError"),
        (NET, "(self, signal)", "(self, signal, mask)", "line 11.*`mask`.*age, sex, patient"),
        (NET, "width=4", "width", "line 5.*--set width=VALUE"),
        (NET, "width=4", "width=4, rate=0.1", "line 5.*named like the option rate"),
        (NET, "self, outputs, width=4", "self", "line 5.*number of outputs"),
        (NET, "class Net", "class Other", "has no Net. It defines: Other"),
        (NET, "class Net(nn.Module)", "class Net", "not a subclass"),
        (METHOD, "record.signal", "record.samples", "line 10.*AttributeError"),
        (METHOD, "corpus.training", "corpus.train", "line 13.*AttributeError"),
        (METHOD, "(len(records), 1)", "len(records)", "line 16.*probabilities have the shape"),
        (METHOD, "def restore", "def load", "line 6.*must also define restore"),
    ],
    ids=lambda value: "" if "\n" in value else value[:24],
)
def test_a_fault_names_the_users_line_before_the_corpus_is_prepared(
    source, old, new, message, cohort, tmp_path, monkeypatch
):
    monkeypatch.setattr(cache_sharing, "fill_cache", lambda *_: pytest.fail("the corpus was prepared"))
    method = written(tmp_path, source.replace(old, new).replace("Prior", "Net"))
    with pytest.raises(InputError, match=message) as fault:
        team_code.train(cohort, tmp_path / "model", method=method)
    assert "net.py" in str(fault.value) and "\n" not in str(fault.value)
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("absent.py:Net", "no such file"),
        ("net.py", "after a colon"),
        ("absent:Net", "No module named 'absent'"),
        (nn.ReLU(), "not an instance"),
    ],
)
def test_a_wrong_name(method, message):
    with pytest.raises(InputError, match=message):
        method_type(method)


def test_a_constructors_argument_is_checked_by_its_default(tmp_path):
    with pytest.raises(InputError, match="width=wide: expected a number"):
        method_options(written(tmp_path), "compact", {"width": "wide"})
