import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import team_code
from team_code.errors import InputError
from team_code.models import settings
from team_code.models.settings import Settings
from team_code.running import cache_sharing
from team_code.workflows import train
from team_code.workflows.cross_validate import cross_validate

ROOT = Path(__file__).parents[2]
QUICK = {"epochs": 1, "members": 1, "width": 12}
TINY = ("--method", "resnet34", "--set", "epochs=1", "--set", "width=2", "--set", "rate=50")
SLOWER = ["--set", "epochs=4", "--set", "members=1", "--set", "width=12"]


def weights_of(folder):
    """The name of the weights file is a digest of it."""
    return json.loads((folder / "model.json").read_text("utf-8"))["weights"]


def headers(folder):
    return sorted(folder.glob("*.hea"))


def test_a_killed_run_resumes_and_the_old_model_serves_meanwhile(cohort, quick_model, tmp_path, python):
    folder = Path(shutil.copytree(quick_model, tmp_path / "model"))
    command = ["train_model.py", cohort, folder, *SLOWER]
    process = subprocess.Popen([sys.executable, *command], cwd=ROOT, stderr=subprocess.DEVNULL)
    while not list(tmp_path.glob(".model.training/network*.pt")):
        assert process.poll() is None
        time.sleep(0.005)
    process.kill()
    process.wait()
    assert weights_of(folder) == weights_of(quick_model)
    assert team_code.classify(headers(cohort)[0], folder).classes

    again = python(*command)
    assert "resuming from its checkpoint" in again.stderr and "network 1, epoch 1:" not in again.stderr
    assert python("train_model.py", cohort, tmp_path / "unbroken", *SLOWER).returncode == 0
    assert weights_of(folder) == weights_of(tmp_path / "unbroken") != weights_of(quick_model)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model", "unbroken"]
    assert [len(list(folder.glob(f"{kind}-*"))) for kind in ("weights", "validation", "training")] == [1] * 3


@pytest.mark.parametrize("change", ["nothing", "signal", "labels", "option"])
def test_a_cache_is_reused_only_if_nothing_changed(change, own_cohort, tmp_path, monkeypatch):
    fills, fill = [], cache_sharing.fill_cache
    monkeypatch.setattr(cache_sharing, "fill_cache", lambda *arguments: fills.append(fill(*arguments)))

    def interrupted(options):
        with pytest.raises(ZeroDivisionError):
            team_code.train(own_cohort, tmp_path / "model", method="resnet34", options=options)

    monkeypatch.setattr(train, "fit_model", lambda *_: 1 / 0)
    interrupted({})
    header = headers(own_cohort)[0]
    if change == "signal":  # The same size and modification time, as a careful copy leaves them.
        signal = header.with_suffix(".mat")
        status = signal.stat()
        signal.write_bytes(signal.read_bytes()[:-2] + b"\x07\x07")
        os.utime(signal, ns=(status.st_atime_ns, status.st_mtime_ns))
    elif change == "labels":
        header.write_text(header.read_text("utf-8").replace("Dx: ", "Dx: 10370003,"))
    interrupted({"rate": 50} if change == "option" else {})
    assert len(fills) == (1 if change == "nothing" else 2)


@pytest.mark.parametrize("most_bytes", [100_000, 2_000_000])
def test_a_full_disk_leaves_the_old_model_and_one_line(most_bytes, cohort, quick_model, tmp_path, python):
    """A limit on file size fails writes as a full disk does: first the cache's, then a checkpoint's."""
    resource = pytest.importorskip("resource")
    folder = Path(shutil.copytree(quick_model, tmp_path / "model"))
    result = python(
        *("train_model.py", cohort, folder, "--method", "resnet34", "--set", "epochs=1"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "cannot be written" in result.stderr.splitlines()[-1]
    assert team_code.load_model(folder).method_name == "fusion"
    assert not list(tmp_path.rglob("*.part"))


def test_bad_records_are_skipped_until_most_are_bad(own_cohort, tmp_path):
    for header in headers(own_cohort)[:3]:
        header.with_suffix(".mat").write_bytes(b"")
    assert team_code.train(own_cohort, tmp_path / "a", options=QUICK).training["skipped"] == 3
    for header in headers(own_cohort)[:21]:
        header.write_text("damaged")
    with pytest.raises(InputError, match="21 of 40 records cannot be used"):
        team_code.train(own_cohort, tmp_path / "b", options=QUICK)
    assert not (tmp_path / "b").exists()


def test_copies_and_all_examples_of_a_record_stay_on_one_side(own_cohort, tmp_path, monkeypatch):
    shutil.copytree(own_cohort, tmp_path / "copies")
    shutil.move(tmp_path / "copies", own_cohort)

    def check(_, corpus, *rest):
        sides = [
            corpus.cache.read(corpus.cache.rows_of(side)) for side in (corpus.training, corpus.validation)
        ]
        training, validation = ({row.tobytes() for row in side["long"]} for side in sides)
        assert validation and not training & validation
        assert len(sides[1]["long"]) == 4 * len(corpus.validation)
        raise StopIteration

    monkeypatch.setattr(train, "fit_model", check)
    with pytest.raises(StopIteration):
        team_code.train(own_cohort, tmp_path / "model", method="cnn-dig")


def test_a_time_limit_ends_an_endless_run_with_a_model(cohort, tmp_path):
    team_code.train(
        cohort, tmp_path / "model", time_limit=0.05, options=QUICK | {"epochs": 10**6, "patience": 10**6}
    )
    [history] = team_code.load_model(tmp_path / "model").training["history"].values()
    assert history[-1]["schedule_done"] == 1


def test_the_settings_file_yields_to_flags(tmp_path, monkeypatch):
    monkeypatch.setattr(settings, "SETTINGS_FILE", path := tmp_path / "twelvelead.toml")
    path.write_text('method = "cnn-dig"\r\nseed = 4\r\n[options]\r\nkernel = 5\r\n', "utf-8-sig")
    assert settings.settings_with(seed=None) == Settings(method="cnn-dig", seed=4, options={"kernel": 5})
    assert settings.settings_with(method="lstm", seed=0) == Settings(method="lstm")
    for text, message in [
        ("metod = 'x'", "no setting 'metod'"),
        ("seed = '1'", "seed cannot"),
        ("=", "line 1"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=f"twelvelead.toml.*{message}"):
            settings.settings_with()


@pytest.mark.parametrize("folds", [2, None])
def test_cross_validation_scores_every_record_once(folds, own_cohort):
    (own_cohort / "east").mkdir()
    for header in headers(own_cohort)[:15]:
        for path in own_cohort.glob(f"{header.stem}.*"):
            shutil.move(path, own_cohort / "east")
    *parts, pooled = cross_validate(own_cohort, Settings(method="random-forest", options={"trees": 4}), folds)
    assert len(parts) == 2 and sum(part["records"] for part in parts) == pooled["records"] == 40
    assert folds or {part["held_out"]: part["records"] for part in parts}["east"] == 15
    low, high = pooled["intervals"]["challenge_metric"]
    assert low < pooled["challenge_metric"] < high


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fixed name for the loopback interface")
def test_two_ranks_train_one_model_of_like_quality_and_share_the_driver(tmp_path, python):
    from team_code.workflows.simulate import simulate

    data = tmp_path / "data"
    simulate(data, records=160, seed=2)
    torchrun = ["-m", "torch.distributed.run", "--nproc-per-node", "2", "--rdzv-backend", "c10d"]
    torchrun += ["--rdzv-endpoint", "127.0.0.1:0", "--local-addr", "127.0.0.1"]
    loopback = os.environ | {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
    result = python(*torchrun, "train_model.py", data, tmp_path / "two", *SLOWER, env=loopback)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("Saved") == 1 and len(list((tmp_path / "two").glob("weights-*"))) == 1
    team_code.train(data, tmp_path / "one", options=QUICK | {"epochs": 4})
    scores = []
    for name in ("one", "two"):
        team_code.predict(tmp_path / name, data, tmp_path / f"{name}-out")
        scores.append(team_code.evaluate(data, tmp_path / f"{name}-out").auroc)
    assert scores[1] > max(0.85, scores[0] - 0.03)

    folds = python(*torchrun, "-m", "team_code", "cross-validate", data, "--folds", 2, *TINY, env=loopback)
    assert folds.returncode == 0 and folds.stdout.count("pooled") == 1, folds.stderr

    shared = python(*torchrun, "driver.py", tmp_path / "two", data, tmp_path / "shared", env=loopback)
    assert shared.returncode == 0 and "wrote 96 outputs" in shared.stderr
    for path in (tmp_path / "two-out").iterdir():
        rows = [np.loadtxt(each, delimiter=",") for each in (path, tmp_path / "shared" / path.name)]
        assert rows[0] == pytest.approx(rows[1], abs=1e-6)
