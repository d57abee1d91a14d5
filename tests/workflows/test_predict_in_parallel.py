"""The driver's batches, workers and threads."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
import torch

import team_code
from team_code.errors import InputError
from team_code.methods.preparers import FusionPreparer
from team_code.records.folders import find_records
from team_code.records.reader import NO_OPTIONS
from team_code.records.writing import write_record
from team_code.running import batches, preparing
from team_code.running.preparing import prepare_entries
from team_code.workflows import predict

ROOT = Path(__file__).parents[2]
# It has no __main__ guard. Small batches and three cores start two workers on any machine.
SCRIPT = """
import multiprocessing, sys
import psutil
import team_code
from team_code.methods.preparers import FusionPreparer
from team_code.running import batches
from team_code.workflows import predict
print("started", flush=True)
multiprocessing.set_start_method(sys.argv[1], force=True)
FusionPreparer.batch_size, batches.cpu_count, answer = 4, lambda: 3, predict.answer
workers = set()
def watched(*arguments):
    workers.update(child.pid for child in psutil.Process().children() if "Loky" in " ".join(child.cmdline()))
    return answer(*arguments)
predict.answer = watched
print(team_code.predict(*sys.argv[2:]), len(workers))
"""
WAITING = """
import sys
from team_code.records.folders import find_records
from team_code.workflows.predict import NO_OPTIONS, TORCH_FREE_PREPARERS, prepare_ahead
with prepare_ahead(TORCH_FREE_PREPARERS["fusion"], [find_records(sys.argv[1])] * 2, NO_OPTIONS, 1) as pending:
    print(len(next(pending)()), "torch" in sys.modules, flush=True)
    input()
"""


def probabilities(folder):
    return np.array([np.loadtxt(path, delimiter=",", skiprows=3) for path in sorted(folder.glob("*.csv"))])


@pytest.fixture
def in_threads(monkeypatch):
    monkeypatch.setattr(FusionPreparer, "batch_size", 4)
    monkeypatch.setattr(batches, "cpu_count", lambda: 2)
    monkeypatch.setattr(predict, "preparing_workers", lambda *_: 0)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can only spawn")
@pytest.mark.parametrize("start_method", ["fork", "forkserver", "spawn"])
def test_workers_give_the_models_own_results(start_method, quick_model, cohort, tmp_path, python):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    result = python(script, start_method, quick_model, cohort, tmp_path / "out", env=environment)
    assert result.stdout == "started\n[] 2\n", result.stderr
    expected = team_code.load_model(quick_model).probabilities([each.read() for each in find_records(cohort)])
    np.testing.assert_allclose(probabilities(tmp_path / "out"), expected, atol=1e-5)


def test_preparing_needs_no_torch_and_its_workers_end_with_a_killed_parent(cohort):
    command = [sys.executable, "-c", WAITING, cohort]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        assert process.stdout.readline() == "40 False\n"
        [worker] = [child for child in process.children() if "Loky" in " ".join(child.cmdline())]
        process.kill()
    for _ in range(300):
        try:
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.1)
    worker.kill()
    pytest.fail("the worker outlived its parent")


def test_a_crashed_worker_gets_one_line_and_no_record_is_blamed(cohort):
    class Crashing(FusionPreparer):
        def prepare_batch(self, records, training):
            os._exit(1)

    with (
        pytest.raises(InputError, match="killed or crashed"),
        batches.prepare_ahead(Crashing(), [find_records(cohort)[:1]] * 9, NO_OPTIONS, 1) as pending,
    ):
        next(pending)()


def test_a_fault_of_the_network_stops_the_run(quick_model, cohort, tmp_path, monkeypatch, in_threads):
    def broken(_batch):
        raise RuntimeError("the network is broken")

    model, threads = team_code.load_model(quick_model), torch.get_num_threads()
    monkeypatch.setattr(model.method, "infer", broken)
    with pytest.raises((RuntimeError, InputError), match="the network is broken"):
        team_code.predict(model, cohort, tmp_path / "out")
    assert not (tmp_path / "out").exists() and torch.get_num_threads() == threads


def test_ranks_share_the_records(quick_model, cohort, tmp_path, monkeypatch, in_threads):
    for name, value in ("TORCHELASTIC_RUN_ID", "1"), ("WORLD_SIZE", "2"), ("LOCAL_WORLD_SIZE", "1"):
        monkeypatch.setenv(name, value)
    for rank in "01":
        monkeypatch.setenv("RANK", rank)
        predict.open_and_predict(quick_model, "cpu", cohort, tmp_path / rank)
    first, second = (set(os.listdir(tmp_path / rank)) for rank in "01")
    assert len(first) == len(second) == 20 and not first & second


@pytest.mark.parametrize("training", [False, True])
def test_a_batch_is_prepared_as_its_records_are_alone(training, quick_model, cohort):
    method = team_code.load_model(quick_model).method
    records = [entry.read() for entry in find_records(cohort)[:4]]
    records[1] = replace(records[1], signal=np.tile(records[1].signal, 3))
    records[2] = replace(records[2], signal=records[2].signal[:, :1700])
    flat = replace(records[0], signal=0 * records[0].signal)
    only_avr = replace(records[0], signal=records[0].signal[3:4], leads=("aVR",))
    first, second, *batch = FusionPreparer().prepare_batch([flat, only_avr, *records], training)
    assert "every lead is flat" in str(first) and "needs lead I" in str(second)
    for record, arrays in zip(records, batch, strict=True):
        alone = method.prepare_for_training(record) if training else method.prepare(record)
        np.testing.assert_equal(arrays, alone)


@pytest.mark.parametrize(("most_held", "largest_batch"), [(2**30, 5), (1, 1)])
def test_an_odd_record_loses_only_itself(most_held, largest_batch, own_cohort, monkeypatch):
    entries, sizes = find_records(own_cohort)[:6], []
    entries[1].path.write_text("damaged")
    odd = entries[3].read().signal

    class Fussy(FusionPreparer):
        def prepare_batch(self, records, training):
            sizes.append(len(records))
            if any(np.array_equal(record.signal, odd) for record in records):
                raise ZeroDivisionError
            return super().prepare_batch(records, training)

    monkeypatch.setattr(preparing, "MOST_HELD_BYTES", most_held)
    batch = prepare_entries(Fussy(), entries, NO_OPTIONS)
    assert [bool(prepared.arrays) for prepared in batch] == [True, False, True, False, True, True]
    assert entries[3].name in batch[3].error and "ZeroDivisionError" in batch[3].error
    assert max(sizes) == largest_batch


def test_a_flat_tail_gives_what_the_live_part_gives(quick_model, cohort, tmp_path):
    record = find_records(cohort)[0].read()
    write_record(replace(record, name="live"), tmp_path / "data")
    padded = np.pad(record.signal, ((0, 0), (0, 2 * record.signal.shape[1])))
    write_record(replace(record, name="padded", signal=padded), tmp_path / "data")
    team_code.predict(quick_model, tmp_path / "data", tmp_path / "out")
    np.testing.assert_allclose(*probabilities(tmp_path / "out"), atol=1e-6)
    live, padded = prepare_entries(FusionPreparer(), find_records(tmp_path / "data"), NO_OPTIONS, True)
    assert not live.warnings and "10.0 to 30.0 s" in padded.warnings[0]
    np.testing.assert_equal(padded.arrays, live.arrays)
