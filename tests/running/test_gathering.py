"""The cache's size, and the workers that fill it."""

import shutil
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import team_code
from team_code.errors import InputError
from team_code.learning.cache import Cache, write_cache
from team_code.methods.registry import method_type
from team_code.paper.drawing.photo import imitate_photo
from team_code.records.labels.classes import class_set
from team_code.running import training_blocks
from team_code.signals.simulation import simulate_record

ROOT = Path(__file__).parents[2]
# Like the docs' example, it has no `if __name__ == "__main__"`.
SCRIPT = """
import multiprocessing, sys
import team_code
from team_code.running import training_blocks

multiprocessing.set_start_method(sys.argv[1])
training_blocks.FEWEST_FOR_WORKERS, training_blocks.cpu_count = 1, lambda: 2
print("started", flush=True)
"""
TRAIN = "team_code.train(sys.argv[2], sys.argv[3], method='random-forest', options={'trees': 1})"
STUCK = """
import os, time
def stuck(*_, **__):
    print(os.getpid(), flush=True)
    time.sleep(120)
training_blocks.prepare_all = stuck
"""


def test_pages_are_stored_compactly_and_exactly(tmp_path):
    kind = method_type("cnn-ima")
    method = kind(kind.presets["paper"], class_set("AF"))
    clean = [method.draw(simulate_record("R", seed)) for seed in range(3)]
    pages = np.stack([*clean, imitate_photo(clean[0], 0), imitate_photo(clean[1], 1)])
    with write_cache(tmp_path / "cache.h5") as writer:
        writer.add([method.prepare_image(page, True) for page in pages[:2]])
        writer.add([method.prepare_image(page, True) for page in pages[2:]])
    size = (tmp_path / "cache.h5").stat().st_size
    assert size / len(pages) * 43_101 < 50e9 and writer.bytes == pytest.approx(size, rel=0.02)
    with closing(Cache(tmp_path / "cache.h5")) as cache:
        assert (cache.read(np.array([4, 0, 2]))["page"] == pages[[4, 0, 2]]).all()


def test_a_cache_that_would_fill_the_disk_is_refused_early(cohort, tmp_path, monkeypatch):
    prepared, prepare_all = [], training_blocks.prepare_all

    def counting(method, entries, reading):
        prepared.extend(entries)
        return prepare_all(method, entries, reading)

    def train(free):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
        team_code.train(cohort, tmp_path / "model", method="random-forest", options={"trees": 1})

    monkeypatch.setattr(training_blocks, "prepare_all", counting)
    # Forty records of 12 leads, 10 s, 25 Hz and 2 bytes are 240 kB.
    with pytest.raises(InputError, match=r"need about 0.000264 GB, and its disk has 0.000224 GB"):
        train(200_000)
    assert len(prepared) == 4 and not [path for path in tmp_path.rglob("*") if path.is_file()]
    train(260_000)


def start(script, method, cohort, tmp_path):
    (tmp_path / "script.py").write_text(f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{script}")
    command = [sys.executable, tmp_path / "script.py", method, cohort, tmp_path / "model"]
    return psutil.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("method", ["forkserver", "spawn"])
def test_training_runs_once_under_each_start_method(method, cohort, tmp_path):
    if sys.platform == "win32" and method != "spawn":
        pytest.skip("Windows has only spawn")
    process = start(SCRIPT + TRAIN, method, cohort, tmp_path)
    assert process.communicate(timeout=240)[0] == "started\n" and process.returncode == 0
    assert team_code.load_model(tmp_path / "model").training["skipped"] == 0


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="there a worker leaves only once it is idle")
def test_a_killed_training_leaves_no_workers(cohort, tmp_path):
    process = start(SCRIPT + STUCK + TRAIN, "fork", cohort, tmp_path)
    assert process.stdout.readline() == "started\n"
    busy, children = int(process.stdout.readline()), process.children(recursive=True)
    assert busy in [child.pid for child in children]
    process.kill()
    process.wait()
    process.stdout.close()
    deadline = time.monotonic() + 30
    while (left := list(filter(is_alive, children))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for child in left:
        child.kill()
    assert not left
