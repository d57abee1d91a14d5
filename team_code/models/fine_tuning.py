"""The trained model that a fine-tuning starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from team_code.errors import InputError
from team_code.methods.fusion.method import Fusion
from team_code.methods.fusion.options import STRUCTURE, FusionOptions
from team_code.methods.method import Method
from team_code.models.folder import SHIPPED, open_model, packed_weights, weights_name
from team_code.models.settings import Settings

SHIPPED_NAME = "shipped"


@dataclass(frozen=True)
class StartingModel:
    name: str
    weights: str  # the name of its weights file, which holds their digest
    method: Fusion
    tables: Mapping[str, str] = field(default_factory=dict)  # as `Model` has them

    def options(self, changes: Mapping[str, Any]) -> FusionOptions:
        """The model's own options, with a schedule for fine-tuning and the user's changes."""
        trained = self.method.options
        options = trained.for_fine_tuning().changed(changes)
        for name in STRUCTURE:
            if getattr(options, name) != getattr(trained, name):
                raise InputError(
                    f"option {name}: the model to fine-tune has {getattr(trained, name)}, which cannot "
                    "change. Leave the option out, or train without --from."
                )
        return options

    def attach_to(self, method: Method[Any]) -> None:
        """Make the method's `fit` start from this model's weights."""
        assert isinstance(method, Fusion)
        method.pretrained = self.method

    def to_json(self) -> dict[str, Any]:
        return {"model": self.name, "weights": self.weights, "classes": self.method.class_set.name}


def open_start(settings: Settings) -> StartingModel | None:
    if settings.start_from is None:
        return None
    if settings.method != "fusion":
        raise InputError(f"--from fine-tunes fusion, and cannot train {settings.method}. Leave out --method.")
    shipped = settings.start_from == SHIPPED_NAME
    folder = SHIPPED if shipped else Path(settings.start_from)
    model = open_model(folder, "cpu")
    if not isinstance(model.method, Fusion):
        raise InputError(f"{folder}: is a {model.method_name} model, and only fusion can be fine-tuned.")
    name = SHIPPED_NAME if shipped else folder.resolve().name
    return StartingModel(name, weights_name(packed_weights(model.method)), model.method, model.tables)
