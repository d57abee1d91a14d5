"""What every method of the registry must do."""

from dataclasses import fields, replace

import numpy as np
import pytest
import torch

import team_code
from team_code.learning.devices import to_device
from team_code.learning.run import Run
from team_code.methods.network_method import NetworkMethod
from team_code.methods.registry import METHODS, method_type
from team_code.records.labels.classes import class_set
from team_code.signals.simulation import simulate_record
from team_code.workflows.simulate import simulate

SMALL = {"epochs": 1, "members": 1, "trees": 3, "rounds": 3, "epoch_size": 8, "rate": 50}
NETWORKS = [name for name in METHODS if issubclass(method_type(name), NetworkMethod)]
SHARED = [(name, "shared") for name in METHODS if "shared" in method_type(name).presets]
RECORD = simulate_record("R", 5)


def small(name):
    known = {option.name for option in fields(method_type(name).presets["compact"])}
    return {key: value for key, value in SMALL.items() if key in known}


@pytest.fixture(scope="module")
def ten(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ten") / "data"
    simulate(folder, records=10, seed=3)
    return folder


@pytest.fixture(scope="module", params=[*((name, "compact") for name in METHODS), *SHARED], ids="-".join)
def trained(request, ten, tmp_path_factory):
    """Trained on ten records, with a class (WPW) that never occurs."""
    folder, classes = tmp_path_factory.mktemp("model"), "426783006,39732003,164889003,74390002"
    name, preset = request.param
    return team_code.train(
        ten, folder, method=name, preset=preset, classes=classes, options=small(name)
    ), folder


def test_a_saved_model_answers_as_the_trained_one(trained):
    model, folder = trained
    probabilities = team_code.load_model(folder).probabilities([RECORD])
    assert probabilities == pytest.approx(model.probabilities([RECORD]), abs=1e-6)
    assert 0 < probabilities[0, 0] <= 1
    assert probabilities[0, 3] == 0
    assert {path.suffix for path in folder.iterdir() if path.is_file()} == {".json", ".safetensors", ".csv"}
    assert model.probabilities([]).shape == model.decide(model.probabilities([])).shape == (0, 4)


def test_name_labels_lead_order_and_batch_change_nothing(trained):
    model, _ = trained
    other = replace(
        RECORD, name="JS1", labels=("164889003",), signal=RECORD.signal[::-1], leads=RECORD.leads[::-1]
    )
    in_batch = model.probabilities([simulate_record("S", 6), other])[1]
    assert in_batch == pytest.approx(model.probabilities([RECORD])[0], abs=2e-3)


def test_awkward_records_get_an_answer(trained):
    model, _ = trained
    gaps, spike = RECORD.signal.copy(), RECORD.signal.copy()
    gaps[3:, 1000:], gaps[7], spike[:, 99] = np.nan, 0, 500
    records = [
        *(replace(RECORD, signal=signal) for signal in (gaps, spike, RECORD.signal[:, :200])),
        replace(RECORD, signal=np.tile(RECORD.signal, 2), rate=257, age=None, sex=None),
        replace(RECORD, signal=RECORD.signal[:2], leads=("I", "II")),
        replace(RECORD, signal=RECORD.signal[:1], leads=("ECG",)),
    ]
    assert np.isfinite(model.probabilities(records)).all()


@pytest.mark.parametrize("name", METHODS)
def test_a_one_label_set_gets_one_label(name, ten, tmp_path):
    names = sorted(path.stem for path in ten.glob("*.hea"))
    (tmp_path / "labels.csv").write_text("".join(f"{each},{'NA'[at % 2]}\n" for at, each in enumerate(names)))
    labels = tmp_path / "labels.csv"
    model = team_code.train(
        ten, tmp_path / "m", method=name, classes="af2017", labels=labels, options=small(name)
    )
    probabilities = model.probabilities([RECORD])
    assert probabilities.sum() == pytest.approx(1)
    assert model.decide(probabilities).sum() == 1


@pytest.mark.parametrize(("name", "preset"), [*((name, "compact") for name in NETWORKS), *SHARED])
def test_everything_lands_on_the_chosen_device(name, preset):
    """The meta device stands in for a GPU: mixing its tensors with the CPU's is an error."""
    meta, kind = torch.device("meta"), method_type(name)
    options = kind.presets[preset].changed(small(name) | ({"rate": 20} if "lstm" in name else {}))
    method = kind(options.sized(100, meta) if name == "fusion" else options, class_set("426783006,426177001"))
    if name == "fusion" or preset == "shared":
        method.facts = {"extras": 0, "coded_shares": [[1.0, 1.0]] * 2}
    method.start(Run(meta))
    arrays = {key: array[[0, 0]] for key, array in method.prepare_for_training(RECORD).items()}
    arrays |= dict.fromkeys(["truth", "targets", "labelled"], np.ones((2, 2))) | {"source": np.array([0, 1])}
    batch = to_device(arrays, meta)
    loss = method.loss(
        (method.network[0] if name == "fusion" else method.network).train()(*method.inputs(batch, True)),
        batch,
    )
    method.network.eval()
    assert loss.is_meta and loss.requires_grad
    assert method.infer(batch).is_meta
