"""twelvelead: train, run and score 12-lead ECG classifiers. docs/python.md lists the public API."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from team_code import _compat  # noqa: F401 - it keeps the names of earlier releases importable.
from team_code.api import (
    classify,
    classify_table,
    convert,
    digitize,
    embed,
    evaluate,
    load_model,
    predict,
    read_record,
    render,
    run_model,
    train,
    training_code,
)
from team_code.errors import DeviceError, InputError

__version__ = "0.2.0"

# onnxruntime, which reads a page's print, reports to Microsoft unless this is set before it is imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__all__ = [
    "ClassSet",
    "Classification",
    "Converted",
    "DeviceError",
    "Diagnosis",
    "Digitized",
    "Embeddings",
    "InputError",
    "Measurements",
    "Model",
    "Record",
    "Scores",
    "classify",
    "classify_table",
    "convert",
    "digitize",
    "embed",
    "evaluate",
    "load_model",
    "predict",
    "read_record",
    "render",
    "run_model",
    "train",
    "training_code",
]

# The types are imported on first use, because their modules load numpy, OpenCV or torch, which is slow.
_TYPE_MODULES = {
    "ClassSet": "team_code.records.labels.classes",
    "Classification": "team_code.interpretation.classification",
    "Converted": "team_code.workflows.convert",
    "Diagnosis": "team_code.interpretation.diagnosis",
    "Digitized": "team_code.paper.digitize",
    "Embeddings": "team_code.workflows.embed",
    "Measurements": "team_code.clinical.measurements",
    "Model": "team_code.models.model",
    "Record": "team_code.records.record",
    "Scores": "team_code.scoring.metrics",
}

if TYPE_CHECKING:
    from team_code.clinical.measurements import Measurements
    from team_code.interpretation.classification import Classification
    from team_code.interpretation.diagnosis import Diagnosis
    from team_code.models.model import Model
    from team_code.paper.digitize import Digitized
    from team_code.records.labels.classes import ClassSet
    from team_code.records.record import Record
    from team_code.scoring.metrics import Scores
    from team_code.workflows.convert import Converted
    from team_code.workflows.embed import Embeddings
else:  # A type checker that saw __getattr__ would accept any misspelt name.

    def __getattr__(name: str) -> type:
        if name not in _TYPE_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_TYPE_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
