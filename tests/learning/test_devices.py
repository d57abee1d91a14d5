"""A GPU that torch counts but cannot use, one that fails later, and one that is too small."""

import json
import logging
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.io import loadmat
from torch import nn

import team_code
from team_code.cli.app import app
from team_code.errors import log
from team_code.learning import devices, loop, muon, recipe
from team_code.learning.devices import CPU, DeviceError, choose_device
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.workflows import doctor
from tests.learning.stand_in_gpu import GPU, forget_devices, stand_in_gpu

pytestmark = pytest.mark.filterwarnings("ignore:.*non-meta parameter")

RELEASED = Path(__file__).parents[1] / "released" / "0.1.0"
MODEL, USUAL = RELEASED / "models" / "cnn-dig", RELEASED / "records" / "usual.hea"
EXPECTED = pytest.approx(
    json.loads((RELEASED / "answers.json").read_text("utf-8"))["cnn-dig"]["probabilities"][-1], abs=2e-4
)
NO_KERNEL = RuntimeError("CUDA error: no kernel image is available for execution on the device\nMore advice")

X = np.random.default_rng(0).normal(size=(160, 16, 1, 1)).astype(np.float32)
Y = X[:, ::-1, 0, 0].copy()
TASK = TrainingTask(
    epoch_rows=lambda _: np.arange(128),
    validation_rows=np.arange(128, 160),
    load=lambda rows: {"x": X[rows], "y": Y[rows]},
    inputs=lambda batch, training: (batch["x"],),
    loss=lambda outputs, batch: (outputs - batch["y"]).square().mean(),
)
RECIPE = Recipe(epochs=2, optimizer="sgd", learning_rate=0.1, mixed_precision=False)


def fitted(run, task=TASK, how=RECIPE):
    torch.manual_seed(0)
    network = nn.Sequential(nn.Conv2d(16, 16, 1), nn.Flatten())
    train_network(network, task, how, run)
    return network[0].weight.detach().cpu().numpy()[:, :, 0, 0]


def fails(name, error, over=0):
    """Make an operation fail on any batch of more than `over` examples."""

    def before(operation, arguments):
        if operation.overloadpacket.__name__ == name and len(arguments[0]) > over:
            raise error.with_traceback(None)

    return before


@pytest.fixture
def said(caplog, monkeypatch):
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    monkeypatch.setattr(log, "propagate", False)
    with caplog.at_level(logging.WARNING, log.name):
        yield caplog


@pytest.fixture
def gpu():
    with stand_in_gpu() as operations:
        yield operations


@pytest.fixture
def counted_but_unusable(monkeypatch):
    """As with a driver that is too old: torch counts a GPU, and any use of it fails."""
    if devices.accelerators():
        pytest.skip("needs a machine without a GPU")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    forget_devices()
    yield
    forget_devices()


def hook(model):
    return team_code.run_model(model, USUAL.read_text("utf-8"), loadmat(USUAL.with_suffix(".mat"))["val"])[2]


def test_auto_falls_back_with_one_warning(counted_but_unusable, said):
    assert choose_device() == CPU
    assert hook(team_code.load_model(MODEL)) == EXPECTED
    [warning] = said.messages
    assert "cannot use the device cuda:0" in warning and "Install a torch" in warning and "\n" not in warning


def test_a_named_device_is_refused_before_any_preparing(counted_but_unusable, tmp_path):
    with pytest.raises(DeviceError, match="cannot use the device cuda:0.*--device cpu"):
        team_code.train(tmp_path / "never read", tmp_path / "model", device="cuda")
    with pytest.raises(team_code.InputError, match="no device 'cuda:1'.*auto, cpu, cuda:0"):
        choose_device("cuda:1")


def test_auto_passes_over_a_bad_gpu_to_a_good_one(monkeypatch):
    monkeypatch.setattr(devices, "accelerators", lambda: ["cuda:0", "cuda:1"])
    monkeypatch.setattr(devices, "why_unusable", lambda device: "" if device.index else "no kernel image")
    assert choose_device() == choose_device("cuda") == torch.device("cuda:1")


def test_a_fault_while_loading_is_not_a_damaged_model(gpu, said):
    assert choose_device() == GPU
    gpu.before = fails("_to_copy", RuntimeError("an unheard-of fault"))
    with pytest.raises(DeviceError, match="the device meta failed .an unheard-of fault"):
        team_code.load_model(MODEL, device="meta")
    assert hook(team_code.load_model(MODEL)) == EXPECTED
    assert "The CPU is used" in said.text


def test_a_fault_in_inference_is_not_a_bad_record(gpu, said, tmp_path):
    model = team_code.load_model(MODEL)
    gpu.before = fails("convolution", NO_KERNEL)
    with pytest.raises(DeviceError, match="^the device meta failed .CUDA error: no kernel image"):
        team_code.predict(model, USUAL.parent, tmp_path)
    assert not list(tmp_path.iterdir())
    assert hook(model) == hook(model) == EXPECTED
    assert len(said.messages) == 1 and "usual" not in said.text


def test_inference_halves_a_batch_that_does_not_fit(gpu, said):
    model = team_code.load_model(MODEL)
    gpu.before = fails("convolution", torch.OutOfMemoryError("CUDA out of memory."), over=1)
    assert hook(model) == hook(model) == EXPECTED
    assert said.messages == ["meta is out of memory, so its batches are halved."] * 2
    gpu.before = fails("convolution", RuntimeError("MPS backend out of memory"))
    with pytest.raises(DeviceError, match="ran out of memory"):
        model.probabilities([team_code.read_record(USUAL)])


def test_training_halves_a_batch_that_does_not_fit_and_learns_the_same(gpu, said):
    gpu.before = fails("convolution", torch.OutOfMemoryError("CUDA out of memory."), over=3)
    assert fitted(Run(GPU)) == pytest.approx(fitted(Run()), abs=1e-5)
    assert len(said.messages) == 2 and "4 parts" in said.text
    gpu.before = fails("convolution_backward", torch.OutOfMemoryError("CUDA out of memory."))
    with pytest.raises(DeviceError, match="ran out of memory"):
        fitted(Run(GPU))


def test_a_gpu_reads_ahead_and_learns_what_the_cpu_does(gpu):
    readers, second_batch = [], threading.Event()

    def load(rows):
        readers.append(threading.current_thread())
        if len(readers) == 2:
            second_batch.set()
        return TASK.load(rows)

    def inputs(batch, training):
        assert second_batch.wait(10), "nothing was read during the first step"
        return (batch["x"] + training * torch.randn_like(batch["x"]),)

    task, threads = replace(TASK, load=load, inputs=inputs), threading.active_count()
    on_gpu = fitted(Run(GPU), task)
    assert threading.active_count() == threads
    readers.clear()
    assert on_gpu == pytest.approx(fitted(Run(), task), abs=1e-6)
    assert set(readers) == {threading.current_thread()}


def use_float16(monkeypatch):
    for module in (devices, loop, muon, recipe):
        monkeypatch.setattr(module, "fast_dtype", lambda _: torch.float16)


@pytest.mark.parametrize("optimizer", ["adamw", "muon", "sgd"])
def test_float16_scales_gradients_and_skips_those_that_overflow(optimizer, monkeypatch):
    use_float16(monkeypatch)
    # Times the first scale, 65,536, this loss's gradients are beyond float16.
    steep = replace(TASK, loss=lambda outputs, batch: 200 * TASK.loss(outputs, batch))
    rate = 0.002 if optimizer == "sgd" else 0.1
    how = Recipe(epochs=8, optimizer=optimizer, learning_rate=rate, weight_decay=0)
    assert fitted(Run(), steep, how) == pytest.approx(np.eye(16)[::-1], abs=0.1)


def test_without_scaling_small_gradients_would_vanish_in_float16(monkeypatch):
    use_float16(monkeypatch)
    shallow = replace(TASK, loss=lambda outputs, batch: 1e-7 * TASK.loss(outputs, batch))
    how = Recipe(epochs=8, optimizer="sgd", learning_rate=4e6)
    assert fitted(Run(), shallow, how) == pytest.approx(np.eye(16)[::-1], abs=0.1)


def test_a_run_resumes_on_a_device_that_scales(monkeypatch, tmp_path):
    how = Recipe(epochs=8, optimizer="muon", learning_rate=0.1, weight_decay=0)
    loads = iter(range(30))
    with pytest.raises(StopIteration):
        fitted(
            Run(checkpoints=tmp_path),
            replace(TASK, inputs=lambda batch, _: (batch["x"], next(loads))[:1]),
            how,
        )
    use_float16(monkeypatch)
    assert fitted(Run(checkpoints=tmp_path), how=how) == pytest.approx(np.eye(16)[::-1], abs=0.1)


def test_the_doctor_says_why_a_gpu_is_unusable(counted_but_unusable, capsys):
    assert app(["doctor"], standalone_mode=False) == 1
    printed = capsys.readouterr().out
    assert torch.__version__ in printed and "cpu     ok" in printed and "auto chooses cpu" in printed
    assert "cuda:0  unusable (" in printed and "Install a torch" in printed


def test_the_doctor_passes_a_good_gpu_and_fails_a_wrong_one(gpu, monkeypatch):
    checkup = doctor.check_device("meta")
    assert not checkup.fault and checkup.difference < 1e-3

    def corrupt(operation, arguments):
        if operation == torch.ops.aten.sigmoid.default:
            torch.empty(0).set_(arguments[0].untyped_storage().values).mul_(0.5)

    gpu.before = corrupt
    monkeypatch.setattr(doctor, "train_small_network", lambda _: (checkup.loss, 0.0))
    assert "disagrees with the CPU" in doctor.check_device("meta").fault


def test_the_doctor_notices_a_driver_beside_a_cpu_build(monkeypatch):
    monkeypatch.setattr(devices, "accelerators", list)
    monkeypatch.setattr(torch.version, "cuda", None)
    monkeypatch.setattr(doctor.shutil, "which", lambda name: name)
    assert "built without CUDA" in doctor.hints()[0]
