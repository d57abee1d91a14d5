"""What a network is taught: each record's targets, its source, and that source's label mask."""

from collections import Counter

import numpy as np

from team_code.errors import log
from team_code.learning.corpus import Corpus
from team_code.learning.devices import Arrays
from team_code.methods.shared.heads import OutputHeads
from team_code.records.labels.classes import ClassSet
from team_code.records.labels.diagnoses import name_of
from team_code.records.labels.findings import PVC, VENTRICULAR_ECTOPICS
from team_code.scoring.rewards import POSITIONS

FEWEST_OF_A_SOURCE = 100  # records; a smaller source joins the largest
MOST_SOURCES = 12
FEWEST_OF_AN_EXTRA = 50  # records that a label needs to become an auxiliary target
MOST_EXTRAS = 64
USUAL_PREVALENCE, RAREST = 0.05, 0.001  # A class of the usual prevalence has a weight of 1 in the loss.
# A source does not count as labelling a class if it has under MOST_STRAYS records of it, and the class is
# over STRAY_RATIO times as prevalent in the other sources.
MOST_STRAYS, STRAY_RATIO = 20, 20


def merged_column(classes: ClassSet) -> int | None:
    """The column of the PVC class, if the code for ventricular ectopics should count as that class.

    PTB-XL and CPSC label PVCs with that code, which the Challenge does not score.
    """
    apart = classes.column_of(VENTRICULAR_ECTOPICS) is None and not classes.exclusive
    return classes.columns.get(PVC) if apart else None


def merged_truth(corpus: Corpus, classes: ClassSet) -> np.ndarray:
    """The corpus's truth, with ventricular ectopics counted as PVCs."""
    truth = corpus.truth.copy()
    if (column := merged_column(classes)) is not None:
        truth[:, column] |= [VENTRICULAR_ECTOPICS in labels for labels in corpus.labels]
    return truth


def coded_shares(corpus: Corpus, targets: Arrays, classes: ClassSet | None = None) -> list[list[float]]:
    """For each source and class, the share of the positive records that carry the class's own code.

    It is 0 for a class that the source does not label, and for PVCs that it codes as ventricular ectopics.
    """
    shares, truth = [], corpus.truth.copy()
    if classes and (column := merged_column(classes)) is not None:
        # An added label table may name the PVC as well, but scoring uses the source's own code.
        truth[:, column] &= [VENTRICULAR_ECTOPICS not in labels for labels in corpus.labels]
    for number, labels in enumerate(label_mask(corpus, targets["targets"], targets["source"])):
        records = corpus.training[targets["source"][corpus.training] == number]
        coded = truth[records].sum(axis=0)
        found = (targets["targets"][records, : len(coded)] > 0).sum(axis=0)
        shares.append((np.where(found > 0, coded / found.clip(1), 1) * labels[: len(coded)]).tolist())
    return shares


def label_mask(corpus: Corpus, targets: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Whether each source labels each target, shaped (sources, targets). An explicit no counts as a label."""
    membership = np.eye(source.max() + 1)[source[corpus.training]]
    counts, sizes = membership.T @ targets[corpus.training], membership.sum(axis=0)[:, None]
    elsewhere = (counts.sum(axis=0) - counts) / (sizes.sum() - sizes).clip(1)
    stray = (counts < MOST_STRAYS) & (STRAY_RATIO * counts < elsewhere * sizes)
    if corpus.stated is not None:
        stray[:, : corpus.stated.shape[1]] &= membership.T @ corpus.stated[corpus.training] == 0
    return ~stray


def say_masked(corpus: Corpus, classes: ClassSet, source: np.ndarray, mask: np.ndarray) -> None:
    for number, labelled in enumerate(mask if not classes.exclusive else ()):
        if masked := [
            name_of(name) for name, each in zip(classes.classes, labelled, strict=False) if not each
        ]:
            [(name, _)] = Counter(corpus.sources[source == number].tolist()).most_common(1)
            log.info(
                "%s seems not to label these, so they are left out of its loss: %s", name, "; ".join(masked)
            )


def source_numbers(corpus: Corpus) -> np.ndarray:
    """Each record's source as a number, where 0 is the largest source."""
    sizes = Counter(corpus.sources[corpus.training].tolist()).most_common(MOST_SOURCES)
    numbers = np.zeros(len(corpus.sources), np.int64)
    for number, name in enumerate(name for name, size in sizes if size >= FEWEST_OF_A_SOURCE):
        if corpus.truth[corpus.sources == name].mean(axis=0).max() > 0.95:
            return 0 * numbers  # These subfolders sort the records by diagnosis, not by hospital.
        numbers[corpus.sources == name] = number
    return numbers


def extra_targets(corpus: Corpus, classes: ClassSet) -> np.ndarray:
    """Auxiliary targets, shaped (records, extras): the common labels outside the class set."""
    counts = Counter(label for record in corpus.training for label in corpus.labels[record])
    extras = [
        label
        for label, count in counts.most_common()
        if count >= FEWEST_OF_AN_EXTRA and label not in classes.classes and label not in corpus.unsure_labels
    ]
    columns = np.array([[extra in labels for extra in extras] for labels in corpus.labels], bool)
    # Leave out a label that marks the same records as a class or an earlier label.
    seen = {column.tobytes() for column in merged_truth(corpus, classes)[corpus.training].T}
    distinct = []
    for index, column in enumerate(columns[corpus.training].T):
        if column.tobytes() not in seen:
            seen.add(column.tobytes())
            distinct.append(index)
    return columns[:, distinct[:MOST_EXTRAS]]


def training_targets(
    corpus: Corpus, classes: ClassSet, with_extras: bool, rarity_weight: float = 0.0
) -> tuple[OutputHeads, Arrays]:
    """The output heads that the corpus needs, and three arrays with a row for each record.

    "targets" holds the classes and then the auxiliary targets. "labelled" holds each target's weight in the
    loss, which is 0 where it is unknown or the source does not label it. "source" holds the source's
    number.
    """
    targets, source = merged_truth(corpus, classes), source_numbers(corpus)
    if with_extras and not classes.exclusive:
        targets = np.column_stack([targets, extra_targets(corpus, classes)])
    heads = OutputHeads(classes, targets.shape[1] - len(classes.classes), int(source.max()) + 1)
    # Only classes outside the Challenge's reward are weighted by rarity, since a macro average judges them.
    by_rarity = [name not in POSITIONS for name in classes.classes] + [False] * heads.extras
    prevalence = targets[corpus.training].mean(axis=0).clip(RAREST)
    weights = np.where(by_rarity, (prevalence / USUAL_PREVALENCE) ** -rarity_weight, 1)
    mask = label_mask(corpus, targets, source)
    say_masked(corpus, classes, source, mask)
    labelled = mask[source] * weights
    labelled[:, : len(classes.classes)] *= corpus.known
    return heads, {
        "targets": targets.astype(np.float16),
        "labelled": labelled.astype(np.float16),
        "source": source,
    }
