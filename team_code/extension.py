"""What a method of your own is written with. docs/adding-a-method.md lists it. Importing this loads torch."""

from team_code.learning.corpus import Corpus
from team_code.learning.devices import Arrays, Batch
from team_code.learning.loop import TrainingTask
from team_code.learning.options import Options, one_of, option, within
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.methods.inputs import first_ten_seconds
from team_code.methods.method import Method
from team_code.methods.network_method import NetworkMethod
from team_code.methods.shared.options import ALL_PARTS
from team_code.methods.shared.signal_method import SignalMethod, SignalOptions

__all__ = [
    "ALL_PARTS",
    "Arrays",
    "Batch",
    "Corpus",
    "Method",
    "NetworkMethod",
    "Options",
    "Recipe",
    "Run",
    "SignalMethod",
    "SignalOptions",
    "TrainingTask",
    "first_ten_seconds",
    "one_of",
    "option",
    "within",
]
