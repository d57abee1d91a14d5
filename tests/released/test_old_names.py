"""What has been renamed since a release still works under its old name."""

import pkgutil
from dataclasses import replace

import pytest

import team_code
from team_code.methods.beat_cwt import BeatCwt
from team_code.methods.cnn_dig import CnnDig
from team_code.methods.registry import METHODS
from tests.released.test_programs import TinyCnn

RENAMED = {
    "reading.findings:Strip": "interpretation.findings:Strip",
    "paper.reading.scale:Overrides": "paper.digitizer.scale:Overrides",
    "signals.measurements:Measurements": "clinical.measurements:Measurements",
    "workflows.classify:NOTICE": "interpretation.classification:NOTICE",
    "workflows.model:Model": "models.model:Model",
    "workflows.model_folder:open_model": "models.folder:open_model",
    "learning.loop:Lesson": "learning.loop:TrainingTask",
    "learning.ranks:agree": "learning.ranks:broadcast",
    "methods.fusion.habits:Habits": "methods.fusion.heads:OutputHeads",
    "methods.fusion.habits:teaching": "methods.fusion.targets:training_targets",
    "methods.beat_cwt:BeatCwt.lesson": "methods.beat_cwt:BeatCwt.training_task",
}


@pytest.mark.parametrize(("old", "new"), RENAMED.items())
def test_an_old_name_is_the_same_object(old, new):
    assert pkgutil.resolve_name(f"team_code.{old}") is pkgutil.resolve_name(f"team_code.{new}")


def test_the_ways_of_importing_an_old_name(python):
    program = """
import sys, team_code.reading.findings, team_code.interpretation.findings
from team_code.signals import waves
from team_code.signals.measurements import *
assert team_code.reading.findings is team_code.interpretation.findings
assert waves is sys.modules["team_code.features.waves"] and callable(measure) and FEATURES
assert not hasattr(waves, "absent") and "torch" not in sys.modules
import team_code.reading.absent
"""
    assert python("-c", program).stderr.endswith("No module named 'team_code.reading.absent'\n")


def test_a_moved_script_runs_under_its_old_name(python):
    assert "usage" in python("-m", "team_code.workflows.fit_quality", "--help").stdout


def counting_loads(task, loads):
    return replace(task, load=lambda rows: loads.append(rows) or task.load(rows))


class OverridesLesson(TinyCnn):
    loads = []

    def lesson(self, corpus):
        return counting_loads(super().lesson(corpus), self.loads)


class LessonMixin:
    def lesson(self, corpus):
        return counting_loads(super().lesson(corpus), self.loads)


class MixesLessonIn(LessonMixin, BeatCwt):
    loads = []


class OverridesDiseaseLesson(CnnDig):
    loads = []

    def disease_lesson(self, corpus, column):
        task, offset = super().disease_lesson(corpus, column)
        return counting_loads(task, self.loads), offset


@pytest.mark.parametrize("kind", [OverridesLesson, MixesLessonIn, OverridesDiseaseLesson])
def test_training_uses_an_override_under_its_old_name(kind, cohort, tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, "own", f"{__name__}:{kind.__name__}")
    team_code.train(cohort, tmp_path, method="own", classes="426783006", options={"epochs": 1})
    assert kind.loads
