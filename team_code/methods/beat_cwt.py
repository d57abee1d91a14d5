"""A small network on each beat's wavelet scalogram (Huerta et al. 2020). See docs/methods/beat-cwt.md."""

import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from team_code.errors import InputError
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities, top_class
from team_code.learning.devices import Arrays, Batch
from team_code.learning.loop import TrainingTask
from team_code.learning.options import one_of, option, within
from team_code.learning.recipe import Recipe
from team_code.methods.inputs import spread, windows
from team_code.methods.shared.augment import augmented, with_missing_leads
from team_code.methods.shared.method import SharedPartsMethod
from team_code.methods.shared.options import ALL_PARTS, SharedParts
from team_code.methods.shared.pooling import pooled_task
from team_code.methods.shared.windows import clean_leads
from team_code.records.record import Indices, Record, Signal
from team_code.signals.beats import beat_windows, confirmed_beats
from team_code.signals.neurokit_beats import neurokit_beats
from team_code.signals.scalogram import colourise, is_continuous_wavelet, morlet_scalogram, wavelet_scalogram

SECONDARY = 0.10  # the probability above which a class is a secondary diagnosis
LONGEST_BEAT_SECONDS = 2.5
CEILING = 1.0  # the top of the colour scale, as the square root of a magnitude in mV


@dataclass(frozen=True)
class CwtOptions(SharedParts, Recipe):
    rate: int = within(100, 50, 2000, meaning="Sampling rate in Hz that the signal is resampled to")
    lead_samples: int = within(48, 8, meaning="Samples that each lead's beat is resampled to")
    voices: int = option(4, "Wavelet scales per octave")
    rows: int = within(20, 4, meaning="Height of the scalogram in pixels")
    columns: int = within(192, 4, meaning="Width of the scalogram in pixels")
    highest: float = within(0.3, 0.001, 0.5, meaning="Frequency of the top row, in cycles per sample")
    filters: int = option(32, "Filters of the convolution")
    stride: int = option(2, "Stride of the convolution, in pixels")
    pool: int = option(2, "Size of the max pooling, in pixels")
    training_beats: int = within(6, 1, 32, meaning="Beats of each record that are kept for training")
    all_beats: bool = option(False, "Show all kept beats in each epoch, and not one of each record")
    epochs: int = 12
    learning_rate: float = 1e-3
    scales: int = within(0, 0, meaning="Wavelet scales, which are then resized to rows. 0 is one a row")
    detector: str = one_of("twelvelead", "neurokit2", meaning="The QRS detector: twelvelead or neurokit2")
    wavelet: str = option("morlet", "morlet, or a continuous wavelet of PyWavelets such as mexh")
    _: KW_ONLY
    pooled_beats: int = within(1, 1, 32, meaning="Beats of a record that are pooled before the loss is taken")
    beat_seconds: float = within(
        0.0, 0.0, 5.0, meaning="Length of a beat's window. 0 is the record's mean RR"
    )

    def __post_init__(self) -> None:
        if self.wavelet != "morlet" and not is_continuous_wavelet(self.wavelet):
            raise InputError(
                f"option wavelet={self.wavelet}: expected morlet, or a continuous wavelet of PyWavelets "
                "such as mexh, morl, gaus2, cgau4, cmor1.5-1.0, shan1.0-1.5 or fbsp2-1.0-1.5."
            )

    def scale_count(self) -> int:
        """The number of wavelet scales to compute.

        With few `voices`, `scales` would span so many octaves that the wavelets do not fit in memory. So
        they stop where one cycle is as long as the 12 joined leads.
        """
        if not self.scales:
            return self.rows
        octaves = max(math.log2(self.highest * 12 * self.lead_samples), 0)
        return min(self.scales, 1 + int(self.voices * octaves))


class BeatCwt(SharedPartsMethod[CwtOptions]):
    """One convolution on the Morlet scalogram of each beat's 12 leads (Huerta et al. 2020)."""

    presets = {
        "compact": CwtOptions(),
        "paper": CwtOptions(rate=500, lead_samples=250, voices=48, rows=200, columns=1000).changed(
            # 100 Hz down to 1 Hz, at 75 beats a minute.
            {"highest": 0.32, "scales": 320, "detector": "neurokit2", "keep": "last", "patience": 20}
            | {"filters": 8, "stride": 1, "pool": 4, "training_beats": 32, "all_beats": True}
            | {"optimizer": "sgd", "schedule": "constant", "batch_size": 100, "epochs": 20}
        ),
        "shared": CwtOptions(
            lead_samples=64, columns=256, training_beats=32, epochs=4, batch_size=16
        ).changed(ALL_PARTS | {"pooled_beats": 10, "beat_seconds": 1.28, "keep": "last"}),
    }

    @property
    def has_softmax(self) -> bool:
        """Whether the classes compete, as in the paper. The shared parts need a sigmoid for each."""
        parts = self.parts
        return not (parts.label_mask or parts.extra_labels or parts.calibrate or parts.reward_decision)

    def masks_unknown_labels(self) -> bool:
        return super().masks_unknown_labels() and not self.has_softmax

    def preparation(self) -> object:
        names = (
            "rate",
            "lead_samples",
            "training_beats",
            "beat_seconds",
            "detector",
            "band_pass",
            "missing_leads",
        )
        return "beats", *(getattr(self.options, name) for name in names)

    def beats(self, record: Record) -> Signal:
        """A window around each beat, shaped (beats, 12, samples). Without beats, one-second windows."""
        rate = self.options.rate
        signal = np.nan_to_num(
            clean_leads(record, rate, math.inf, self.parts.band_pass, self.parts.missing_leads)
        )
        detect = neurokit_beats if self.options.detector == "neurokit2" else confirmed_beats
        peaks = detect(signal, rate)
        length = round(min(np.diff(peaks).mean(), LONGEST_BEAT_SECONDS * rate)) if len(peaks) > 1 else rate
        beats = beat_windows(signal, peaks, round(self.options.beat_seconds * rate) or length)
        return beats if len(beats) else windows(signal, rate)

    def end_to_end(self, beats: Signal) -> Arrays:
        """Each beat's 12 leads joined into one row. `inputs` makes the scalograms, so they are not cached."""
        level = torch.from_numpy(beats - np.median(beats, axis=2, keepdims=True))
        size = (12, self.options.lead_samples)
        even = functional.interpolate(level[:, None], size, mode="bilinear", antialias=True)
        return {"beat": even.flatten(1).half().numpy()}

    def prepare(self, record: Record) -> Arrays:
        return self.end_to_end(self.beats(record))

    def prepare_for_training(self, record: Record) -> Arrays:
        beats = self.beats(record)
        return self.end_to_end(beats[spread(len(beats), self.options.training_beats)])

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        options, beats = self.options, batch["beat"].unflatten(1, (12, -1))
        if training and options.missing_leads:
            beats = with_missing_leads(beats, whole_leads=True)
        if training and options.augment:
            beats = augmented(beats, options.lead_samples)  # A beat lasts about a second.
        grid = options.voices, options.scale_count(), options.columns, options.highest
        if options.wavelet == "morlet":
            magnitudes = morlet_scalogram(beats.flatten(1), *grid)
        else:
            magnitudes = wavelet_scalogram(beats.flatten(1), options.wavelet, *grid)
        if options.scales:
            size = options.rows, options.columns
            magnitudes = functional.interpolate(magnitudes[:, None], size, mode="bilinear")[:, 0]
        # The square root keeps P and T waves visible beside the QRS.
        return (colourise(magnitudes.sqrt_(), CEILING).contiguous(memory_format=torch.channels_last),)

    def build(self) -> nn.Module:
        options = self.options
        body = nn.Sequential(
            nn.Conv2d(3, options.filters, 7, options.stride, 3, bias=False),
            nn.BatchNorm2d(options.filters),
            nn.ReLU(inplace=True),
            nn.MaxPool2d(options.pool, ceil_mode=True),
            nn.Flatten(),
        )
        features = body.eval()(torch.zeros(1, 3, options.rows, options.columns)).shape[1]
        # Where a record may have none of the classes, softmax needs one more output to say so.
        head = nn.Linear(features, self.output_count + (self.has_softmax and not self.class_set.exclusive))
        nn.init.zeros_(head.weight)
        return body.append(head)

    def training_task(self, corpus: Corpus) -> TrainingTask:
        def all_beats(_: np.random.Generator) -> Indices:
            return corpus.cache.rows_of(corpus.training)

        task = super().training_task(corpus)
        if self.options.pooled_beats > 1:
            task = pooled_task(task, corpus.cache, "beat", self.options.pooled_beats, self.transient)
        return replace(task, epoch_rows=all_beats) if self.options.all_beats else task

    def loss(self, logits: Tensor, batch: Batch) -> Tensor:
        """Cross-entropy against a target that is divided equally among the record's labels."""
        if not self.has_softmax:
            return super().loss(logits, batch)
        truth = batch["truth"]
        if not self.class_set.exclusive:
            truth = torch.cat([truth, truth.sum(dim=1, keepdim=True) == 0], dim=1)
        return functional.cross_entropy(logits, functional.normalize(truth, p=1))

    def activate(self, logits: Tensor) -> Tensor:
        if not self.has_softmax:
            return super().activate(logits)
        return logits.softmax(dim=1)[:, : len(self.class_set.classes)]

    def tune(self, truth: Labels, probabilities: Probabilities) -> None:
        if not self.has_softmax:
            return super().tune(truth, probabilities)
        self.thresholds[:] = SECONDARY

    def decide(self, probabilities: Probabilities) -> Labels:
        """The top class is the primary diagnosis, unless "none" beats it; others over 0.10 are secondary."""
        if not self.has_softmax:
            return super().decide(probabilities)
        primary = top_class(probabilities)
        if self.class_set.exclusive:
            return primary
        none = 1 - probabilities.sum(axis=1, keepdims=True)
        return (primary & (probabilities >= none)) | (probabilities > SECONDARY)
