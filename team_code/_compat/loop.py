"""The training loop under its old names, whose argument for the task was `lesson`."""

from torch import nn

from team_code.learning.loop import TrainingLoop, TrainingTask, train_network
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run


def fit(network: nn.Module, lesson: TrainingTask, recipe: Recipe, run: Run, stage: str = "network") -> None:
    train_network(network, lesson, recipe, run, stage)


class Trainer(TrainingLoop):
    def __init__(
        self, network: nn.Module, lesson: TrainingTask, recipe: Recipe, run: Run, stage: str
    ) -> None:
        super().__init__(network, lesson, recipe, run, stage)
