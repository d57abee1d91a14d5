"""Each shared part does its job for a network that switches it on, and nothing otherwise."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import team_code
from team_code.extension import ALL_PARTS, SignalMethod, SignalOptions, first_ten_seconds
from team_code.learning.cache import Cache, write_cache
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import best_expected_reward
from team_code.learning.devices import CPU, to_device
from team_code.learning.loop import TrainingTask
from team_code.methods.registry import METHODS, method_type
from team_code.methods.shared.augment import augmented, view_masks, with_missing_leads
from team_code.methods.shared.pooling import pooled_task
from team_code.records.labels.classes import class_set
from team_code.records.labels.findings import LEFT_AXIS, PVC, SINUS_RHYTHM
from team_code.records.writing import write_record
from team_code.scoring.rewards import rewards_for
from team_code.signals.simulation import simulate_record

RECORD = simulate_record("R", 5)


class Small(SignalMethod):
    presets = {"compact": SignalOptions()}

    def build(self):
        return nn.Linear(1, self.output_count)


def method(**options):
    return Small(SignalOptions().changed(options), class_set("challenge2020"))


@pytest.mark.parametrize("name", [name for name in METHODS if name != "fusion"])
def test_the_published_presets_have_no_part_on(name):
    for preset in ("compact", "paper"):
        options = method_type(name).presets[preset]
        assert not hasattr(options, "label_mask") or not any(getattr(options, part) for part in ALL_PARTS)


@pytest.mark.parametrize("seconds", [3, 10, 25])
def test_with_no_part_the_input_is_the_first_ten_seconds(seconds):
    record = replace(RECORD, signal=np.tile(RECORD.signal, 3)[:5, : 500 * seconds], leads=RECORD.leads[:5])
    np.testing.assert_array_equal(method().prepare(record)["signal"], first_ten_seconds(record, 100))


def test_windows_cover_the_record_and_one_is_enough_for_a_premature_beat():
    whole, record = (
        method(windows=True, rate=50, seconds=4),
        replace(RECORD, signal=np.tile(RECORD.signal, 2)),
    )
    examples = whole.prepare(record)
    assert examples["signal"].shape == (6, 12, 200) and examples["patient"].shape == (6, 4)
    pooled, columns = whole.pool(np.array([[0.9] * 24, [0.1] * 24])), whole.class_set.columns
    assert (pooled[columns[PVC]], pooled[columns[LEFT_AXIS]]) == (0.9, 0.5)


def test_the_band_pass_removes_an_offset():
    raised = replace(RECORD, signal=RECORD.signal + 2)
    assert abs(method(band_pass=True).prepare(raised)["signal"].mean(dtype=float)) < 0.05
    assert method().prepare(raised)["signal"].mean(dtype=float) > 1.9


def test_missing_limb_leads_are_derived():
    two = replace(RECORD, signal=RECORD.signal[:2], leads=RECORD.leads[:2])
    derived, whole = (method(missing_leads=True).prepare(each)["signal"][0] for each in (two, RECORD))
    assert np.abs(derived[:6] - whole[:6]).max() < 0.01 and not derived[6:].any()
    assert not method().prepare(two)["signal"][0, 2:].any()


def test_training_hides_leads_as_they_go_missing_in_use():
    known_limbs = view_masks(1000, torch.device("cpu"))[:, :6].sum(dim=1)
    assert set(known_limbs.unique().tolist()) == {0, 1, 6}
    hidden = (with_missing_leads(torch.ones(200, 12, 300)) == 0).flatten(1).any(dim=1)
    assert 20 < hidden.sum() <= 30


def test_augmentation_is_slight_and_leaves_a_missing_lead_missing():
    signal = torch.from_numpy(method().prepare(RECORD)["signal"]).float().repeat(50, 1, 1)
    signal[:, 7] = 0
    varied = augmented(signal, 100)
    assert not varied[:, 7].any() and 0.01 < (varied - signal).std() / signal.std() < 0.4
    batch = {"signal": signal, "patient": torch.ones(50, 4)}
    assert method(**ALL_PARTS).inputs(batch, False)[0] is method().inputs(batch, True)[0] is signal


def test_the_reward_decides_only_when_it_is_switched_on():
    probabilities = np.random.default_rng(0).random((20, 24)) ** 4
    by_reward = best_expected_reward(probabilities, rewards_for(class_set("challenge2020")))
    assert (method(reward_decision=True).decide(probabilities) == by_reward).all()
    assert (method().decide(probabilities) == (probabilities >= 0.5)).all()


def two_sources():
    """Half of the records have left axis deviation, but only the first source says so."""
    sources = np.repeat(["a", "b"], [130, 120])
    labels = [(SINUS_RHYTHM, LEFT_AXIS)[: row % 2 * (1 + (name == "a"))] for row, name in enumerate(sources)]
    truth = np.array([class_set("challenge2020").encode(each) for each in labels])
    return Corpus(None, labels, truth, sources, np.arange(250), np.arange(250))


def test_the_label_mask_keeps_a_finding_that_one_source_never_labels():
    masked, corpus = method(label_mask=True), two_sources()
    assert masked.needs_heads(corpus) and not method().needs_heads(corpus)
    batch, axis = to_device(masked.fit_heads(corpus), CPU), masked.class_set.columns[LEFT_AXIS]
    logits = torch.zeros(250, masked.output_count, requires_grad=True)
    masked.loss(logits, batch).backward()
    assert logits.grad[:130, axis].all() and not logits.grad[130:, axis].any()

    logits = torch.randn(1, masked.output_count)
    logits[0, axis], logits[0, -2:] = 3, torch.tensor([-20, 20])  # It is surely of the second source.
    assert masked.activate(logits)[0, :, axis].tolist() == pytest.approx([0.953, 0], abs=1e-3)


def test_a_plain_network_trains_with_the_mask_and_is_calibrated(cohort, tmp_path):
    for source in "ab":
        for copy in range(4):
            for path in cohort.glob("*.hea"):
                record = team_code.read_record(path)
                noise = np.random.default_rng([ord(source), copy]).normal(0, 0.01, (12, 500))
                signal = (record.signal[:, :2500:5] + noise).astype(np.float32)
                write_record(
                    replace(record, name=f"{record.name}-{copy}", signal=signal, rate=100),
                    tmp_path / "data" / source,
                )
    net, options = "examples/net.py:Net", {"width": 4, "rate": 20, "epochs": 1}
    team_code.train(tmp_path / "data", tmp_path / "model", method=net, options=options)
    model = team_code.load_model(tmp_path / "model", method=net)
    assert model.method.heads.sources == 2 and "slope" in model.method.facts
    assert model.method.network.own.head.out_features > 3 * 24 and model.probabilities([RECORD]).shape == (
        1,
        24,
    )


def test_pooled_examples_are_of_one_record_and_a_transient_class_takes_the_highest(tmp_path):
    with write_cache(tmp_path / "cache.h5") as writer:
        writer.add([{"beat": np.float32([[0], [1], [2], [3]])}, {"beat": np.float32([[4], [5]])}])
    with closing(Cache(tmp_path / "cache.h5")) as cache:
        plain = TrainingTask(None, None, lambda rows: {}, None, loss=lambda logits, _: logits)
        task = pooled_task(plain, cache, "beat", 3, np.array([True, False]))
        beats = task.load(np.array([2, 5]))["beat"]
    assert beats.ravel().tolist() == [2, 3, 0, 5, 4, 5]
    assert task.loss(torch.from_numpy(3 * beats).repeat(1, 3), {}).tolist() == [[9, 5, 5], [15, 14, 14]]
