import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from scipy.signal import resample_poly

import team_code
from team_code.learning.calibration import calibrated, fit_calibration
from team_code.learning.corpus import Corpus
from team_code.learning.loop import TrainingLoop
from team_code.learning.run import Run
from team_code.methods.fusion.examples import fill_limb_leads
from team_code.methods.fusion.method import Fusion, FusionOptions
from team_code.methods.shared.heads import OutputHeads
from team_code.methods.shared.source_groups import SourceGroups, fit_source_groups
from team_code.methods.shared.targets import coded_shares, training_targets
from team_code.models.folder import SHIPPED
from team_code.records.folders import find_records
from team_code.records.labels.classes import SINUS_RHYTHM, class_set
from team_code.records.labels.findings import PVC, SINUS_BRADYCARDIA, VENTRICULAR_ECTOPICS
from team_code.scoring.metrics import score
from team_code.signals.simulation import simulate_record

CLASSES = class_set("challenge2020")
AF = "164889003"


@pytest.fixture(scope="module")
def shipped():
    return team_code.load_model()


@pytest.fixture(scope="module")
def records(real_slice):
    return [entry.read() for entry in find_records(real_slice / "test")]


def challenge_metric(model, records):
    labels, chances = model.answers(model.method.prepare_batch(records))
    truth = [CLASSES.encode(record.labels) for record in records]
    return score(truth, labels[:, :24], chances[:, :24], CLASSES).challenge_metric


def test_the_shipped_model_is_small():
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 15e6


def test_its_floors_on_real_records(shipped, records):
    whole = challenge_metric(shipped, records)
    two = [replace(record, signal=record.signal[:2], leads=("I", "II")) for record in records]
    assert whole > 0.55
    assert challenge_metric(shipped, two) > 0.8 * whole


def test_the_sampling_rate_changes_no_diagnosis(shipped, records):
    fast = [record for record in records if record.rate == 500]
    slow = [replace(each, signal=resample_poly(each.signal, 1, 5, axis=1), rate=100) for each in fast]
    assert len(fast) > 10
    assert shipped.probabilities(slow) == pytest.approx(shipped.probabilities(fast), abs=0.1)


def test_one_premature_beat_in_half_an_hour_is_found(shipped, records):
    column = CLASSES.columns[PVC]
    normal = next(each for each in records if each.labels == (SINUS_RHYTHM,))
    ectopic = next(
        each for each in records if VENTRICULAR_ECTOPICS in each.labels and each.rate == normal.rate
    )
    long = [
        np.hstack([normal.signal] * 90 + [middle.signal] + [normal.signal] * 89)
        for middle in (normal, ectopic)
    ]
    without, with_one = shipped.probabilities([replace(normal, signal=signal) for signal in long])[:, column]
    assert without < 0.3 and with_one > 0.5


def test_any_two_limb_leads_give_the_rest():
    whole = simulate_record("R", 0).signal
    paper = np.full_like(whole, np.nan)
    paper[:3, :100], paper[3:6, 100:200], paper[1] = whole[:3, :100], whole[3:6, 100:200], whole[1]
    fill_limb_leads(paper)
    assert paper[:6, :200] == pytest.approx(whole[:6, :200], abs=0.005)
    assert np.isnan(paper[0, 200:]).all()


def corpus_of(labels, sources):
    truth = np.array([CLASSES.encode(each) for each in labels])
    return Corpus(None, labels, truth, np.array(sources), np.arange(len(labels)), np.arange(0))


def test_a_class_that_a_source_never_labels_is_masked_for_it():
    labels = [(SINUS_RHYTHM,), (AF,)] * 60 + [(SINUS_RHYTHM,), (VENTRICULAR_ECTOPICS,)] * 50
    corpus = corpus_of(labels, ["a"] * 120 + ["b"] * 100)
    heads, targets = training_targets(corpus, CLASSES, with_extras=False)
    columns = [CLASSES.columns[code] for code in (SINUS_RHYTHM, AF, PVC)]
    assert heads.sources == 2
    assert targets["labelled"][[0, -1]][:, columns].tolist() == [[1, 1, 0], [1, 0, 1]]
    assert targets["targets"][-1, columns].tolist() == [0, 0, 1]
    assert np.array(coded_shares(corpus, targets))[:, columns].tolist() == [[1, 1, 0], [1, 0, 0]]


def test_folders_sorted_by_diagnosis_are_one_source():
    corpus = corpus_of([(SINUS_RHYTHM,)] * 100 + [(AF,)] * 100, ["normal"] * 100 + ["af"] * 100)
    heads, targets = training_targets(corpus, CLASSES, with_extras=False)
    assert heads.sources == 1 and targets["labelled"].all()


def test_only_an_unfamiliar_record_is_labelled_by_the_book():
    heads = OutputHeads(CLASSES, extras=0, sources=2)
    logits = torch.cat([torch.full((3, 24), -6.0), torch.zeros(3, 50)], dim=1)
    logits[0, -1] = 12
    chances = heads.estimates(logits, torch.tensor([52, 52, np.nan]), torch.ones(2, 24), True)[:, 0]
    assert chances[:, CLASSES.columns[SINUS_BRADYCARDIA]].tolist() == pytest.approx([0, 0.9, 0], abs=0.02)


def test_calibration_undoes_overconfidence():
    random = np.random.default_rng(0)
    true = random.beta(0.5, 2, (4000, 3))
    overconfident = calibrated(true, 1.6, np.array([0.5, 0, -0.5]))
    slope, offsets = fit_calibration(random.random(true.shape) < true, overconfident)
    assert calibrated(overconfident, slope, offsets) == pytest.approx(true, abs=0.04)


def test_it_grows_with_the_hardware_and_the_data_unless_told_its_size():
    cpu, gpu = torch.device("cpu"), torch.device("cuda")
    options = FusionOptions()
    assert (
        options.sized(18_000, cpu).width < options.sized(43_101, cpu).width < options.sized(43_101, gpu).width
    )
    assert FusionOptions(members=2).sized(43_101, gpu).members == 2


def test_a_few_stray_labels_do_not_unmask_a_class():
    """CPSC-Extra has 4 sinus rhythm labels in 3,453 records."""
    labels = [(SINUS_RHYTHM,), (AF,)] * 500 + [(SINUS_RHYTHM,)] * 4 + [(AF,), ()] * 400
    corpus = corpus_of(labels, ["a"] * 1000 + ["b"] * 804)
    _, targets = training_targets(corpus, CLASSES, with_extras=False)
    columns = [CLASSES.columns[code] for code in (SINUS_RHYTHM, AF)]
    assert targets["labelled"][[0, -1]][:, columns].tolist() == [[1, 1], [0, 1]]
    assert np.array(coded_shares(corpus, targets))[:, columns].tolist() == [[1, 1], [0, 1]]


def test_a_masked_class_gets_no_gradient():
    heads, logits = OutputHeads(CLASSES, extras=0, sources=2), torch.zeros(2, 74, requires_grad=True)
    labelled = torch.ones(2, 24).index_fill(1, torch.tensor(5), 0)
    batch = {"targets": torch.zeros(2, 24), "labelled": labelled, "source": torch.tensor([0, 1])}
    heads.loss(logits, batch).backward()
    assert not logits.grad[:, [5, 29, 53]].any() and logits.grad[:, 4].all()


def test_a_statement_does_not_change_how_a_source_codes_a_pvc():
    corpus = corpus_of([(SINUS_RHYTHM,), (VENTRICULAR_ECTOPICS, "PVC")] * 60, ["a"] * 120)
    _, targets = training_targets(corpus, CLASSES, with_extras=False)
    assert coded_shares(corpus, targets, CLASSES)[0][CLASSES.columns[PVC]] == 0


def test_two_sources_from_one_hospital_are_grouped():
    source = np.arange(600) % 3
    split = np.random.default_rng(0).uniform(0.3, 0.7, 600)
    elsewhere = np.where(source == 2, 0.999, 0.001)
    probabilities = np.column_stack([split * (1 - elsewhere), (1 - split) * (1 - elsewhere), elsewhere])
    fitted = fit_source_groups(probabilities.astype(np.float32), source)
    halves, stranger = torch.tensor([[0.5, 0.5, 0.0]]), torch.tensor([[0.25, 0.25, 0.5]])
    assert fitted.groups == (0, 0, 2)
    assert fitted.unseen_weight(halves) < 0.01 and fitted.unseen_weight(stranger) > 0.9
    assert SourceGroups.separate(3).unseen_weight(halves) > 0.9


def test_the_uncertainty_scale_is_lowered_until_known_sources_pass():
    source = np.arange(200) % 2
    probabilities = np.where(source[:, None] == [0, 1], 0.9, 0.1).astype(np.float32)
    fitted = fit_source_groups(probabilities, source)
    assert fitted.groups == (0, 1) and fitted.unseen_weight(torch.tensor(probabilities)).mean() <= 0.05


def test_a_tight_time_limit_keeps_fewer_networks_and_no_hurried_one(cohort, tmp_path, monkeypatch):
    """On a clock of its own, by which a training step takes a second."""
    now, step = [0.0], TrainingLoop.step

    def timed_step(*arguments):
        now[0] += 1
        return step(*arguments)

    monkeypatch.setattr(TrainingLoop, "step", timed_step)
    for module in ("learning.loop", "learning.run", "methods.fusion.training", "workflows.train"):
        monkeypatch.setattr(f"team_code.{module}.time", SimpleNamespace(monotonic=lambda: now[0]))
    model = team_code.train(cohort, tmp_path, time_limit=3, options={"epochs": 5, "width": 6})
    assert [len(epochs) for epochs in model.training["history"].values()] == [8, 4, 5]
    assert len(team_code.load_model(tmp_path).method.members()) == 3


def test_a_resumed_run_keeps_its_size_on_another_device(tmp_path):
    corpus, method = corpus_of([(AF,)] * 10, ["a"] * 10), Fusion(Fusion.presets["compact"], CLASSES)
    on_gpu = method.sized_options(corpus, Run(torch.device("cuda"), checkpoints=tmp_path))
    assert method.sized_options(corpus, Run(checkpoints=tmp_path)) == on_gpu
    assert method.sized_options(corpus, Run()).width < on_gpu.width


def test_the_source_groups_keep_their_keys_in_a_model_folder(shipped):
    saved = shipped.method.facts["origins"]
    assert json.loads(json.dumps(SourceGroups.from_json(saved).to_json())) == saved
