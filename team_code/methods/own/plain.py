"""A method made around a plain `nn.Module`, which is built as `Name(outputs)`."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import field, fields, make_dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from team_code.errors import InputError
from team_code.learning.devices import Arrays, Batch
from team_code.methods.inputs import MIDDLE_AGE, YEARS_A_UNIT
from team_code.methods.method import Weights
from team_code.methods.own.faults import line_of
from team_code.methods.shared.options import ALL_PARTS
from team_code.methods.shared.signal_method import SignalMethod, SignalOptions
from team_code.records.record import LEADS

PRESETS = {"compact": SignalOptions(epochs=12, optimizer="muon").changed(ALL_PARTS), "paper": SignalOptions()}
PATIENT_INPUTS: dict[str, Callable[[Tensor], Tensor]] = {
    "age": lambda patient: MIDDLE_AGE + YEARS_A_UNIT * patient[:, 0],
    "sex": lambda patient: (1 + patient[:, 3] - patient[:, 2]) / 2,
    "patient": lambda patient: patient,
}
LITERALS = (bool, int, float, str, tuple, list, type(None))


class Adapter(nn.Module):
    """Calls a user's network with what its `forward` asks for, and checks what it returns."""

    is_foreign = True

    def __init__(self, own: nn.Module, outputs: int, built_as: str) -> None:
        super().__init__()
        self.own, self.outputs, self.built_as = own, outputs, built_as
        _, *others = inspect.signature(own.forward).parameters.values()
        self.wanted = [each.name for each in others if each.name in PATIENT_INPUTS]
        if unknown := [each.name for each in others if is_required(each) and each.name not in self.wanted]:
            raise line_of(own.forward).fault(
                f"nothing can be given for `{unknown[0]}`. After the signal, forward may take: "
                f"{', '.join(PATIENT_INPUTS)}."
            )

    def forward(self, signal: Tensor, patient: Tensor) -> Tensor:
        logits = self.own(
            signal.contiguous(), **{name: PATIENT_INPUTS[name](patient) for name in self.wanted}
        )
        if isinstance(logits, Tensor) and logits.shape == (len(signal), self.outputs):
            return logits
        found = (
            f"the shape {tuple(logits.shape)}" if isinstance(logits, Tensor) else f"a {type(logits).__name__}"
        )
        is_inherited = type(self.own).forward.__module__.startswith("torch.")
        raise (line_of(type(self.own)) if is_inherited else line_of(self.own.forward, "return")).fault(
            f"{self.built_as} gives {found} for a signal of the shape {tuple(signal.shape)}. "
            f"It must give logits of the shape (batch, outputs), here {(len(signal), self.outputs)}."
        )


def is_required(parameter: inspect.Parameter) -> bool:
    is_starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_starred


class PlainMethod(SignalMethod[SignalOptions]):
    """The base class of what `plain_method` makes.

    Attributes:
        definition: The user's class, or a function that builds the network.
        arguments: Its parameters after `outputs` that the options fill.
    """

    definition: ClassVar[Any]
    arguments: ClassVar[dict[str, bool]]  # whether each is required
    network: Adapter

    def build(self) -> nn.Module:
        return self.build_with(self.output_count)

    def build_with(self, outputs: int) -> Adapter:
        definition, samples = type(self).definition, round(self.options.seconds * self.options.rate)
        values = {name: (vars(self.options) | {"samples": samples})[name] for name in self.arguments}
        if unset := [name for name, required in self.arguments.items() if required and values[name] is None]:
            raise line_of(definition).fault(
                f"`{unset[0]}` has no default. Give it with --set {unset[0]}=VALUE."
            )
        own = definition(outputs, **values)
        if not isinstance(own, nn.Module):
            raise line_of(definition, "return").fault("this must return a torch.nn.Module.")
        adapter = Adapter(own, outputs, f"{definition.__name__}({outputs})").eval()
        with torch.no_grad():  # This checks the shapes, and sizes any lazy layers.
            adapter(torch.zeros(2, len(LEADS), samples), torch.zeros(2, 4))
        return adapter

    def weights(self) -> Weights:
        """Under the names that the user's own `state_dict` has. Copies, since layers may share a tensor."""
        return {key: value.clone() for key, value in self.network.own.state_dict().items()}

    def restore(self, weights: Weights, device: torch.device) -> None:
        super().restore({f"own.{key}": value for key, value in weights.items()}, device)

    def embed(self, records: Sequence[Arrays], layer: str | None = None) -> np.ndarray:
        """A layer's output, averaged over any axes after the second, and over each record's windows."""
        layers = {name: module for name, module in self.network.own.named_modules() if name}
        if (layer := layer or getattr(self.network.own, "embedding_layer", None)) not in layers:
            cause = f"has no layer '{layer}'" if layer else "does not say which layer describes an ECG"
            raise InputError(
                f"{type(self).__name__} {cause}. Give --layer, or its class an `embedding_layer`, one of: "
                f"{', '.join(name for name in layers if name.count('.') < 2)}."
            )
        seen: list[Any] = []

        def compute(batch: Batch) -> Tensor:
            seen.clear()
            self.infer(batch)
            if (
                not seen
                or not isinstance(seen[-1], Tensor)
                or seen[-1].shape[:1] != batch["signal"].shape[:1]
            ):
                raise InputError(f"the layer '{layer}' does not give one tensor for each ECG. Name another.")
            return seen[-1].float().flatten(2).mean(dim=2) if seen[-1].ndim > 2 else seen[-1].float()

        def keep(_: nn.Module, __: Any, output: Any) -> None:
            seen.append(
                output.clone() if isinstance(output, Tensor) else output
            )  # The next may work in place.

        with layers[layer].register_forward_hook(keep):
            return np.stack([windows.mean(axis=0) for windows in self.per_record(records, compute)])


@cache
def plain_method(definition: Any) -> type[PlainMethod]:
    """The method for a network. Its constructor's arguments become options, beside the usual ones."""
    parameters = list(inspect.signature(definition).parameters.values())
    if not parameters or parameters[0].kind in (parameters[0].KEYWORD_ONLY, parameters[0].VAR_KEYWORD):
        raise line_of(definition).fault("its first argument must be the number of outputs.")
    given = [each for each in parameters[1:] if is_required(each) or isinstance(each.default, LITERALS)]
    defaults = {each.name: None if is_required(each) else each.default for each in given}
    usual = {each.name for each in fields(SignalOptions)}
    own = [
        argument_option(name, default)
        for name, default in defaults.items()
        if name not in {*usual, "samples"}
    ]
    options = make_dataclass("NetworkOptions", own, bases=(SignalOptions,), frozen=True, kw_only=True)
    # An argument that is named like one of the usual options is that option, and gives it its default.
    shared = {name: default for name, default in defaults.items() if name in usual and default is not None}
    try:
        presets = {name: options(**vars(preset)).changed(shared) for name, preset in PRESETS.items()}
    except InputError as error:
        raise line_of(definition).fault(f"an argument is named like the {error} Rename it.") from error
    members = {
        "__doc__": inspect.cleandoc(definition.__doc__ or "A network of your own."),
        "__module__": __name__,
        "presets": presets,
        "definition": definition,
        "arguments": {each.name: is_required(each) for each in given},
    }
    return type(definition.__name__, (PlainMethod,), members)


def argument_option(name: str, default: Any) -> tuple[str, Any, Any]:
    rules = {"meaning": "An argument of the network's constructor", "literal": default}
    return name, Any, field(default_factory=lambda: default, metadata=rules)
