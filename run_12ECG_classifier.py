"""The 2020 Challenge's inference hooks."""

from numpy.typing import ArrayLike

from team_code.challenges.hooks import answer_one
from team_code.models.folder import open_model
from team_code.models.model import Model


def load_12ECG_model(model_directory: str) -> Model:
    return open_model(model_directory)


def run_12ECG_classifier(
    data: ArrayLike, header_lines: list[str], model: Model
) -> tuple[list[int], list[float], list[str]]:
    classes, labels, probabilities = answer_one(model, header_lines, data)
    return labels, probabilities, classes
