"""A network on windows of the 12 leads, with every shared part at hand."""

from dataclasses import KW_ONLY, dataclass
from typing import TypeVar

import numpy as np
from torch import Tensor

from team_code.learning.devices import Arrays, Batch
from team_code.learning.options import within
from team_code.learning.recipe import Recipe
from team_code.methods.inputs import age_and_sex
from team_code.methods.shared.augment import augmented, partly_unknown, with_missing_leads
from team_code.methods.shared.method import SharedPartsMethod
from team_code.methods.shared.options import SharedParts
from team_code.methods.shared.windows import signal_windows
from team_code.records.record import Record


@dataclass(frozen=True)
class SignalOptions(SharedParts, Recipe):
    """The options of a `SignalMethod`: those of `Recipe`, the shared parts, and the input's size."""

    rate: int = within(100, 20, 2000, meaning="Sampling rate in Hz that the signal is resampled to")
    _: KW_ONLY
    seconds: float = within(10.0, 0.5, 600, meaning="Length of a window in seconds")


SignalOptionsType = TypeVar("SignalOptionsType", bound=SignalOptions)


class SignalMethod(SharedPartsMethod[SignalOptionsType]):
    """A subclass needs only `presets` and `build`. Its network gets the signal, and `age_and_sex`."""

    def preparation(self) -> object:
        options = self.options
        return (
            "signal",
            options.rate,
            options.seconds,
            options.windows,
            options.band_pass,
            options.missing_leads,
        )

    def prepare(self, record: Record) -> Arrays:
        options = self.options
        signal = signal_windows(
            record,
            options.rate,
            options.seconds,
            whole=options.windows,
            band_pass=options.band_pass,
            derive_leads=options.missing_leads,
        )
        return {"signal": signal, "patient": np.tile(age_and_sex(record), (len(signal), 1))}

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        return self.signal_input(batch, training), self.patient_input(batch, training)

    def signal_input(self, batch: Batch, training: bool) -> Tensor:
        options, signal = self.options, batch["signal"]
        if not training:
            return signal
        if options.missing_leads:
            signal = with_missing_leads(signal)
        signal = self.crop(signal)
        return augmented(signal, options.rate) if options.augment else signal

    def crop(self, signal: Tensor) -> Tensor:
        """Cut a training batch shorter, if the network takes any length. By default it is kept whole."""
        return signal

    def patient_input(self, batch: Batch, training: bool) -> Tensor:
        return partly_unknown(batch["patient"]) if training and self.options.augment else batch["patient"]
