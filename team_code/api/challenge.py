"""Training, predicting and scoring as in the Challenge, and its 2021 hooks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from team_code.api.arguments import as_model, optional_path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from team_code.methods.own.naming import MethodName, MethodNames
    from team_code.models.model import Model
    from team_code.scoring.metrics import Scores


def train(
    data: Path | str,
    model: Path | str,
    *,
    method: MethodName | None = None,
    preset: str | None = None,
    classes: str | None = None,
    labels: Path | str | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    device: str | None = None,
    options: Mapping[str, Any] | None = None,
    rate: float | None = None,
    unit: str | None = None,
    add_labels: Path | str | None = None,
    start_from: Path | str | None = None,
    leads: Sequence[str] | str | None = None,
    split_seed: int | None = None,
    cache: Path | str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Model:
    """Train a model on a folder of records, and save it. The same call resumes an interrupted training.

    In a checkout, twelvelead.toml can change the defaults that are given here.

    Args:
        data: A folder of labelled records, searched with its subfolders.
        model: The folder to save the model in.
        method: A name from `twelvelead methods`, or your own `nn.Module` or `Method`: the class itself,
            "FILE.py:Name" or "module:Name". By default, "fusion".
        preset: "compact", the default, "paper", or for some methods "shared".
        classes: A class set's name, "all", or labels with commas between. By default, "challenge2020".
        labels: A table of records and their labels, in place of the headers' `Dx`.
        time_limit: The minutes in which to finish with a usable model. By default, no limit.
        seed: The random seed, from 0 to 2**31 - 1. By default, 0.
        device: Where to train: "auto", the default, "cpu", "cuda", "cuda:N" or "mps".
        options: Changes to the method's options, such as {"epochs": 10}. `twelvelead methods NAME`
            explains them.
        rate: The sampling rate in Hz, for files that do not state it.
        unit: The unit of the samples, for files that do not state it.
        add_labels: A table of further labels for some records, which are added to their own.
        start_from: "shipped", or the folder of a `fusion` model, to fine-tune. By default, the model
            is trained from scratch.
        leads: Names for unnamed leads, or the leads to keep, as in `read_record`.
        split_seed: Chooses the validation records. By default 0, so that runs of any `seed` can be paired.
        cache: A folder in which to keep the prepared records, for other runs to share.
        columns: The table's headings by their roles, such as {"patient": "mrn"}. By default, the usual ones.

    Returns:
        The trained model. Its `validation` holds its scores on the held-out records.

    Raises:
        InputError: If the data, a table, an option, the device or the model's folder cannot be used.
            Unreadable records are skipped with a warning, unless they are more than half.
    """
    from team_code.models.settings import settings_with
    from team_code.records.labels.columns import label_tables
    from team_code.records.reader import ReadOptions
    from team_code.workflows import train as workflow

    settings = settings_with(
        method=method,
        preset=preset,
        classes=classes,
        time_limit=time_limit,
        seed=seed,
        device=device,
        options=options,
        start_from=start_from,
        split_seed=split_seed,
        cache=cache,
    )
    table, added = label_tables(labels, add_labels, columns, settings.classes)
    return workflow.train(Path(data), Path(model), settings, table, ReadOptions(rate, unit, leads), added)


def predict(
    model: Model | Path | str | None,
    inputs: Path | str,
    outputs: Path | str,
    *,
    device: str = "auto",
    rate: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    method: MethodNames = None,
) -> list[str]:
    """Classify every record of a folder, and write the Challenge's output files.

    Args:
        model: A trained model, or its folder. None stands for the shipped one.
        inputs: A folder of records or pages, searched with its subfolders. Their labels are not used.
        outputs: The folder that gets NAME.csv for each record, with each class's label and probability.
        device: Where a model that is not yet loaded runs: "auto", "cpu", "cuda", "cuda:N" or "mps".
        rate: The sampling rate in Hz, for files that do not state it.
        unit: The unit of the samples, for files that do not state it.
        leads: Names for unnamed leads, or the leads to keep, as in `read_record`.
        method: Your own code that the model's folder needs, as in `load_model`.

    Returns:
        A message for each record that could not be used, and whose output is therefore all zeros.

    Raises:
        InputError: If the model or the device cannot be used, `inputs` holds no record, or an output
            cannot be written or would replace an ECG.
    """
    from team_code.records.reader import ReadOptions
    from team_code.workflows import predict as workflow

    arguments = Path(inputs), Path(outputs), ReadOptions(rate, unit, leads)
    if isinstance(model, Path | str):
        return workflow.open_and_predict(Path(model), device, *arguments, method)
    return workflow.predict(as_model(model, device), *arguments)


def evaluate(
    data: Path | str,
    outputs: Path | str,
    *,
    classes: str = "challenge2020",
    labels: Path | str | None = None,
    weights: Path | str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Scores:
    """Score a folder of outputs against the records' labels, as the Challenge's organisers do.

    Args:
        data: A folder of labelled records, searched with its subfolders.
        outputs: The folder that `predict`, or any other entry's driver, wrote for those records.
        classes: The classes to score: a class set's name, "all", or labels with commas between.
        labels: A table of records and their labels, in place of the headers' `Dx`.
        weights: A reward matrix such as the Challenge's weights.csv. It brings its own classes, so
            leave `classes` at its default.
        columns: The table's headings by their roles, such as {"patient": "mrn"}. By default, the usual ones.

    Returns:
        The Challenge's seven metrics, and figures for each class. An undefined one is NaN.

    Raises:
        InputError: If no record has a label, an output file is missing, the outputs name none of the
            classes, or a table cannot be read.
    """
    from team_code.records.labels.columns import label_tables
    from team_code.workflows import evaluate as workflow

    return workflow.evaluate(
        Path(data),
        Path(outputs),
        classes=classes,
        labels=label_tables(labels, None, columns, classes)[0],
        weights=optional_path(weights),
    )


def training_code(data_directory: str, model_directory: str) -> None:
    """Train as the 2021 Challenge's script asks, with the settings in twelvelead.toml.

    Args:
        data_directory: A folder of labelled records, searched with its subfolders.
        model_directory: The folder to save the model in.

    Raises:
        InputError: If the data, the settings or the model's folder cannot be used.
    """
    from team_code.challenges.hooks import train_from_settings

    train_from_settings(data_directory, model_directory)


def run_model(
    model: Model, header_text: str, recording: ArrayLike
) -> tuple[list[str], list[int], list[float]]:
    """Classify one recording as the 2021 Challenge's driver asks.

    Args:
        model: The model from `load_model`.
        header_text: The text of the record's WFDB header, which gives its rate, leads and gains.
        recording: The raw values of the signal file, not yet in mV, shaped (leads, samples).

    Returns:
        Three lists of one length: the classes, their labels (0 or 1) and their probabilities. A
        recording that cannot be used gets all zeros and a warning, so that the driver can go on.

    Raises:
        DeviceError: If the device fails and the CPU cannot take over.
    """
    from team_code.challenges.hooks import answer_one

    return answer_one(model, header_text, recording)
