"""An ensemble of small networks joined with clinical measurements. See docs/methods/fusion.md."""

import copy
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor, nn

from team_code.errors import InputError
from team_code.features.measurements import FEATURES
from team_code.learning.checkpoints import load_checkpoint, save_checkpoint
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.devices import Arrays, Batch, mixed_precision
from team_code.learning.loop import TrainingTask
from team_code.learning.ranks import broadcast
from team_code.learning.run import Run
from team_code.methods.fusion.augment import network_inputs
from team_code.methods.fusion.examples import batch_examples, partial_examples, whole_examples
from team_code.methods.fusion.network import DESIGNS, Network
from team_code.methods.fusion.options import PRESETS, FusionOptions
from team_code.methods.fusion.training import fit_networks, measurement_knots, round_weights
from team_code.methods.inputs import spread
from team_code.methods.method import Weights
from team_code.methods.shared.method import SharedPartsMethod
from team_code.methods.shared.options import ALL_PARTS, SharedParts
from team_code.methods.shared.source_groups import SourceGroups, fit_source_groups
from team_code.records.labels.diagnoses import is_snomed
from team_code.records.record import Indices, Record
from team_code.speedups import fold_batch_norms

FEWEST_FOR_GROUPS, MOST_FOR_GROUPS = 500, 4000  # records on which the source groups are fitted
HEART_RATE, QRS_MS = FEATURES.index("heart_rate"), FEATURES.index("qrs_ms")


class Fusion(SharedPartsMethod[FusionOptions]):
    """The default: small networks joined with clinical measurements, for any length and any leads."""

    presets = PRESETS
    network: nn.ModuleList
    pretrained: "Fusion | None" = None  # what `fit` starts from, when fine-tuning

    @property
    def parts(self) -> SharedParts:
        return SharedParts(**ALL_PARTS | {"extra_labels": self.options.extra_labels})

    def preparation(self) -> object:
        return "fusion"

    def needs_heads(self, corpus: Corpus) -> bool:
        return True

    def prepare(self, record: Record) -> Arrays:
        return whole_examples(record)[0]

    def prepare_for_training(self, record: Record) -> Arrays:
        arrays, windows = whole_examples(record)
        return arrays | partial_examples(windows)

    def prepare_batch(self, records: Sequence[Record], training: bool = False) -> list[Arrays | InputError]:
        return batch_examples(records, training)

    def build(self) -> nn.Module:
        if self.facts.setdefault("features", list(FEATURES)) != list(FEATURES):
            raise ValueError("it was trained on other measurements")
        options, outputs = self.options, self.output_count
        kept = (DESIGNS[options.design] * options.members)[: self.facts.get("networks")]
        return nn.ModuleList(kind(options.width, outputs, options.dropout) for kind in kept)

    def members(self) -> list[Network]:
        return [member for member in self.network if isinstance(member, Network)]

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        return network_inputs(batch, self.options, training)

    def fit(self, corpus: Corpus, run: Run) -> None:
        self.options = self.sized_options(corpus, run)
        self.facts = {}
        targets = self.fit_heads(corpus, self.options.rarity_weight)
        if self.pretrained:
            self.facts["networks"] = len(self.pretrained.members())
        self.start(run)
        self.initialise(corpus, targets)
        tasks = [self.task_for(member, corpus, targets) for member in self.members()]
        self.facts["networks"] = fit_networks(self.members(), tasks, self.options, run)
        del self.network[self.facts["networks"] :]
        for member in self.members():
            round_weights(member)
        self.facts["origins"] = self.source_groups(corpus, targets["source"]).to_json()

    def sized_options(self, corpus: Corpus, run: Run) -> FusionOptions:
        """Choose the ensemble's size for the hardware. A resumed run keeps the size that it began with."""
        if self.pretrained:
            return self.options.sized_for_fine_tuning(len(corpus.training))
        saved = load_checkpoint(run.checkpoints, "size")
        options = broadcast(
            self.options.changed(saved) if saved else self.options.sized(len(corpus.training), run.device)
        )
        save_checkpoint(run.checkpoints, "size", asdict(options))
        return options

    def initialise(self, corpus: Corpus, targets: Arrays) -> None:
        knots = measurement_knots(corpus)
        prevalence = torch.from_numpy(targets["targets"][corpus.training].mean(axis=0, dtype=float))
        for member in self.members():
            member.start_from(knots, prevalence)
        if earlier := self.pretrained:
            # Only sigmoid outputs carry over, since a softmax logit depends on the other classes.
            alike = not (self.class_set.exclusive or earlier.class_set.exclusive)
            columns = {name: earlier.class_set.columns.get(name) for name in self.class_set.classes if alike}
            shared = {theirs: ours for ours, theirs in enumerate(columns.values()) if theirs is not None}
            for member, trained in zip(self.members(), earlier.members(), strict=True):
                member.inherit(trained, shared)

    def task_for(self, member: Network, corpus: Corpus, targets: Arrays) -> TrainingTask:
        """One network's training task, which reads from the cache only the arrays that it uses."""
        cache, views = corpus.cache, ["beat", "measurements", *["signal"] * member.reads_signal]

        def load(rows: Indices) -> Arrays:
            partial = rows[: round(len(rows) * self.options.partial_share)]
            arrays = cache.read(rows, [*views, "patient"]) | cache.read(
                partial, [f"partial_{view}" for view in views]
            )
            return arrays | {key: array[cache.owners[rows]] for key, array in targets.items()}

        return replace(self.training_task(corpus), load=load)

    def source_groups(self, corpus: Corpus, source: Indices) -> SourceGroups:
        if self.heads.sources == 1:
            return SourceGroups.separate(1)
        enough = len(corpus.validation) >= FEWEST_FOR_GROUPS
        records = corpus.validation if enough else np.union1d(corpus.validation, corpus.training)
        records = records[spread(len(records), MOST_FOR_GROUPS)]
        examples = corpus.cache.read(
            corpus.cache.starts[records], ["signal", "beat", "measurements", "patient"]
        )
        [probabilities] = self.per_record(
            [examples], lambda batch: self.source_probabilities(self.logits(batch))
        )
        return fit_source_groups(probabilities, source[records])

    def weights(self) -> Weights:
        """Tensors that float16 holds exactly are saved as float16, which halves the size of the folder."""
        return {
            key: value.half() if value.is_floating_point() and bool((value.half() == value).all()) else value
            for key, value in super().weights().items()
        }

    @cached_property
    def folded(self) -> list[Network]:
        """Copies of the networks for inference, with batch norm folded into the convolutions."""
        members = copy.deepcopy(self.members())
        for member in members:
            fold_batch_norms(member)
        return members

    def features(self, batch: Batch) -> list[Tensor]:
        """Each network's last hidden layer."""
        rows, measurements, patient, beat = self.inputs(batch, False)
        with mixed_precision(self.device, self.options.mixed_precision and self.device.type != "cpu"):
            waves = [member.wave_features(rows, beat) for member in self.folded]
        return [
            member.features(each.float(), measurements, patient)
            for member, each in zip(self.folded, waves, strict=True)
        ]

    def embed(self, records: Sequence[Arrays]) -> np.ndarray:
        """The features of all networks side by side, averaged over each record's windows."""
        windows = self.per_record(records, lambda batch: torch.cat(self.features(batch), dim=1))
        return np.stack([each.mean(axis=0) for each in windows])

    def logits(self, batch: Batch) -> Tensor:
        """Shaped (networks, examples, outputs)."""
        features = self.features(batch)
        return torch.stack([member.output(each) for member, each in zip(self.folded, features, strict=True)])

    def source_probabilities(self, logits: Tensor) -> Tensor:
        """Averaged as probabilities and not as logits, so that disagreeing networks give uncertainty."""
        return logits[..., -self.heads.sources :].softmax(dim=-1).mean(dim=0)

    def infer(self, batch: Batch) -> Tensor:
        # The source groups are saved as "origins". A folder of format 1 has none.
        logits, groups = self.logits(batch), self.facts.get("origins")
        return self.heads.estimates(
            logits.mean(dim=0),
            batch["measurements"][:, HEART_RATE],
            torch.tensor(self.facts["coded_shares"], device=self.device),
            self.options.by_the_book,
            *((SourceGroups.from_json(groups), self.source_probabilities(logits)) if groups else ()),
        )

    @cached_property
    def need_beats(self) -> Labels:
        """The classes that are ruled out without beats: ECG diagnoses, but not a user's own classes."""
        return np.array([is_snomed(name) and not self.class_set.exclusive for name in self.class_set.classes])

    def window_estimates(self, records: Sequence[Arrays]) -> list[np.ndarray]:
        """Windows without beats are left out, unless there are no others."""
        windows = zip(super().window_estimates(records), map(has_beats, records), strict=True)
        return [each[beats] if beats.any() else each for each, beats in windows]

    def estimates(self, records: Sequence[Arrays]) -> tuple[Probabilities, Probabilities]:
        findings, coded = super().estimates(records)
        ruled_out = np.outer([not has_beats(record).any() for record in records], self.need_beats)
        findings[ruled_out] = coded[ruled_out] = 0
        return findings, coded


def has_beats(record: Arrays) -> Labels:
    return np.isfinite(record["measurements"][:, QRS_MS])
