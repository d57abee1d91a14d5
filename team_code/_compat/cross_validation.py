"""A fold's scores from its arrays."""

from typing import Any

from team_code.learning.decisions import Labels, Probabilities
from team_code.records.labels.classes import ClassSet
from team_code.scoring.metrics import Tally
from team_code.workflows.cross_validate import scored_row


def summary(
    name: str, truth: Labels, labels: Labels, probabilities: Probabilities, classes: ClassSet
) -> dict[str, Any]:
    return scored_row(name, Tally(truth, labels, probabilities, classes))
