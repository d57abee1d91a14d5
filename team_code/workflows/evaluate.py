"""Score a folder of outputs against the records' labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from team_code.errors import InputError, log
from team_code.records.folders import Entry, find_labelled
from team_code.records.folders.usable import chosen, known_truth, ptbxl_part, usable_records
from team_code.records.labels.classes import NAMED_SETS, ClassSet, class_set
from team_code.records.labels.columns import LabelTable, Table, label_tables
from team_code.records.labels.diagnoses import name_of
from team_code.records.outputs import Outputs, some_of
from team_code.scoring.metrics import Scores, Tally, scores_of
from team_code.scoring.ranking import Flags, Floats
from team_code.scoring.rewards import rewards_for
from team_code.scoring.weights import read_weights

DEFAULT_CLASSES = "challenge2020"


@dataclass(frozen=True, eq=False)
class Answers:
    """One folder's predictions with the true labels, shaped (records, classes).

    Where the truth is `unknown`, both it and the label are false.
    """

    entries: list[Entry]
    class_set: ClassSet
    truth: Flags
    labels: Flags
    probabilities: Floats
    rewards: Floats
    unknown: Flags | None = None

    @property
    def known(self) -> Flags:
        return np.ones_like(self.truth) if self.unknown is None else ~self.unknown

    def tally(self, rows: np.ndarray | slice = np.s_[:]) -> Tally:
        arrays = self.truth[rows], self.labels[rows], self.probabilities[rows]
        return Tally(*arrays, self.class_set, self.rewards, known=self.known[rows])


def evaluate(
    labels_folder: str | Path,
    outputs_folder: str | Path,
    *,
    weights: str | Path | None = None,
    classes: str = DEFAULT_CLASSES,
    labels: str | Table | None = None,
) -> Scores:
    """Score a folder of output files as the organisers' scorer does, and add figures for each class.

    Args:
        labels_folder: The labelled records. Their signals are not read.
        outputs_folder: The folder with NAME.csv for each record, as the driver writes it.
        weights: A reward matrix to use in place of the built-in one. It brings its own classes.
        classes: The class set that the outputs are for; see docs/scoring.md.
        labels: A label table, which replaces the records' own labels.

    Returns:
        The scores. Faults in the output files are logged as warnings.

    Raises:
        InputError: If no record has a label, an output is missing, the outputs share no class with the
            set, or both `weights` and `classes` are given.
    """
    found = load_answers(labels_folder, outputs_folder, weights=weights, classes=classes, labels=labels)
    return scores_of(found.tally())


def load_answers(
    labels_folder: str | Path,
    outputs_folder: str | Path,
    *,
    weights: str | Path | None = None,
    classes: str = DEFAULT_CLASSES,
    labels: str | Table | None = None,
) -> Answers:
    return load_rivals(labels_folder, [outputs_folder], weights=weights, classes=classes, labels=labels)[0]


def load_rivals(
    labels_folder: str | Path,
    outputs_folders: Sequence[str | Path],
    *,
    weights: str | Path | None = None,
    classes: str = DEFAULT_CLASSES,
    labels: str | Table | None = None,
) -> list[Answers]:
    """Read several output folders, for the same records and the same classes."""
    if weights and classes != DEFAULT_CLASSES:
        raise InputError(f"{weights}: a weights file brings its own classes. Drop --classes or --weights.")
    matrix = read_weights(Path(weights)) if weights else None
    table = labels if isinstance(labels, LabelTable) else label_tables(labels, None, None, classes)[0]
    entries = find_labelled(Path(labels_folder), table)
    diagnoses = [entry.read_labels() for entry in entries]
    if not any(diagnoses):
        raise InputError(
            f"{labels_folder}: no record has a label to score. Add Dx to the headers, or pass --labels."
        )
    named = NAMED_SETS.get(classes.strip().lower())
    if named and not matrix:  # This comes first, since the records that are left out need no output.
        entries, diagnoses = usable_records(*ptbxl_part(entries, diagnoses, named, test=True), named)
    rules_2021 = matrix.rules_2021 if matrix else classes.strip().lower() == "challenge2021"
    rivals = [Outputs(_output_paths(entries, Path(folder)), rules_2021) for folder in outputs_folders]
    scored = matrix.class_set if matrix else _scored_classes(classes, diagnoses, rivals)
    for folder, outputs in zip(outputs_folders, rivals, strict=True):
        _check_classes(Path(folder), outputs, scored)
    kept = set(entries if named and not matrix else usable_records(entries, diagnoses, scored)[0])
    rows = [entry in kept for entry in entries]
    entries, diagnoses = chosen(entries, diagnoses, rows)
    truth, known = _encode(diagnoses, scored), known_truth(entries, diagnoses, scored)
    rewards, arranged = (
        matrix.rewards if matrix else rewards_for(scored),
        [each.arrange(scored) for each in rivals],
    )
    return [
        Answers(entries, scored, truth, said[rows] & known, chances[rows], rewards, ~known)
        for said, chances in arranged
    ]


def check_destinations(destinations: Sequence[Path | None], sources: Sequence[Path | None]) -> None:
    """Raise InputError if saving a result would overwrite one of the input files."""
    read = {source.resolve() for source in sources if source}
    for path in destinations:
        if path and path.resolve() in read:
            raise InputError(
                f"{path}: an input, which the scores would overwrite. Save them under another name."
            )


def _output_paths(entries: list[Entry], folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Name the folder that the driver wrote its outputs to.")
    paths = [folder / f"{entry.key}.csv" for entry in entries]
    if missing := [path for path in paths if not path.is_file()]:
        names = some_of([str(path.relative_to(folder)) for path in missing])
        raise InputError(
            f"{folder}: no output for {len(missing)} of {len(paths)} records: {names}. "
            "Run the driver on every record that is scored."
        )
    return paths


def _scored_classes(spec: str, diagnoses: Sequence[Sequence[str]], rivals: list[Outputs]) -> ClassSet:
    answered = list(dict.fromkeys(name for outputs in rivals for name in outputs.classes))
    if spec.strip().lower() != "all" or not answered:
        return class_set(spec, [*diagnoses, answered])
    # `all` means every label of the training data. That data is not at hand, so use the outputs' classes.
    scored = replace(class_set(",".join([*answered, ""]), [answered]), name="all")
    present = {label for labels in diagnoses for label in labels}
    if unscored := sorted(label for label in present if scored.column_of(label) is None):
        log.warning("No output names these labels, so they are not scored: %s", some_of(unscored))
    return scored


def _check_classes(folder: Path, outputs: Outputs, scored: ClassSet) -> None:
    """Refuse or warn of outputs for another class set, whose low scores would look like a real result."""
    names = outputs.classes
    shared = {column for name in names for column in outputs.columns_of(name, scored)}
    if not names or len(shared) == len(scored.classes):
        return
    twin = next((named.name for named in NAMED_SETS.values() if set(named.classes) == set(names)), None)
    cure = f"Pass --classes {twin}." if twin else "Pass --classes all to score the classes that they name."
    if not shared:
        raise InputError(
            f"{folder}: the outputs answer {some_of([f'{name:.40}' for name in names])}, "
            f"which are not classes of {scored.name}. {cure}"
        )
    if twin or len(shared) <= len(scored.classes) / 2:
        log.warning(
            "%s: the outputs answer only %d of the %d classes of %s, and may be for another set. %s",
            *(folder, len(shared), len(scored.classes), scored.name, cure),
        )


def _encode(diagnoses: Sequence[Sequence[str]], scored: ClassSet) -> Flags:
    rows = {labels: scored.encode(labels) for labels in set(map(tuple, diagnoses))}
    truth = np.array([rows[tuple(labels)] for labels in diagnoses])
    if not truth.any():
        log.warning("No record has a label of %s. Check --classes and --labels.", scored.name)
    elif absent := [
        name_of(name) for name, column in zip(scored.classes, truth.T, strict=True) if not column.any()
    ]:
        log.warning("No record has these classes, so they have no AUROC: %s", "; ".join(absent))
    if truth.any() and scored.exclusive and (unlabelled := int((~truth.any(axis=1)).sum())):
        log.warning(
            "%d records have none of the labels of %s, so no answer is right.", unlabelled, scored.name
        )
    return truth
