"""Using a trained model on single ECGs and on folders."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from team_code.api.arguments import as_model

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from team_code.interpretation.classification import Classification
    from team_code.methods.own.naming import MethodNames
    from team_code.models.model import Model
    from team_code.records.record import Record
    from team_code.workflows.embed import Embeddings


def load_model(
    model_directory: Path | str | None = None,
    leads: Sequence[str] | None = None,
    *,
    device: str = "auto",
    method: MethodNames = None,
) -> Model:
    """Load a trained model. Load it once and pass it on, if you call other functions many times.

    Args:
        model_directory: The folder that training wrote. By default, the shipped model.
        leads: Ignored. The 2021 Challenge's driver passes its lead set here, but one model serves all.
        device: Where the model runs: "auto", "cpu", "cuda", "cuda:N" or "mps". "auto" takes the first
            that works of CUDA, MPS and the CPU.
        method: For a model of your own network, its code: the class, "FILE.py:Name" or "module:Name", or a
            list of these for an ensemble. By default, what twelvelead.toml names. No other code is run.

    Returns:
        The model.

    Raises:
        InputError: If the folder holds no model, a damaged one or one from a newer version, its code
            is not named or has changed, or the device cannot be used.
    """
    from team_code.models.folder import open_model

    return open_model(model_directory, device, method)


def classify(
    ecg: Record | Path | str | ArrayLike,
    model: Model | Path | str | None = None,
    *,
    rate: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
) -> Classification:
    """Read one ECG: a summary, the findings with their evidence, and the measurements.

    Args:
        ecg: A record, a signal file, a scan, PDF or photo of paper, or an array. An array is shaped
            (samples,), (leads, samples) or (samples, leads), and needs `rate` and `unit`.
        model: A trained model, or its folder. By default, the shipped one.
        rate: The sampling rate in Hz, for an array or a file that does not state it.
        unit: The unit of the samples, such as "uV", for an array or a file that does not state it.
        leads: Names for unnamed leads, or the leads to keep, as in `read_record`. It applies to a record
            and to a page too.

    Returns:
        The reading. A recording that is too poor to read gets the summary "unreadable", and no error.

    Raises:
        InputError: If the file or the model cannot be opened, or the file or array is not one ECG.
            `classify_table` reads each ECG of a file of several.
    """
    from team_code.records.reader import ReadOptions, record_from_array
    from team_code.records.record import Record
    from team_code.workflows import classify as workflow

    read_options = ReadOptions(rate, unit, leads)
    if isinstance(ecg, str | os.PathLike | Record):
        return workflow.classify(ecg, as_model(model), read_options)
    return workflow.classify(record_from_array(ecg, read_options), as_model(model))


def classify_table(
    ecgs: Path | str | Iterable[Path | str],
    model: Model | Path | str | None = None,
    *,
    rate: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
) -> pd.DataFrame:
    """Read many ECGs on every core, as `twelvelead classify --table` does.

    Args:
        ecgs: A file or a folder, or several. Folders are searched with their subfolders.
        model: A trained model, or its folder. By default, the shipped one.
        rate: The sampling rate in Hz, for files that do not state it.
        unit: The unit of the samples, for files that do not state it.
        leads: Names for unnamed leads, or the leads to keep, as in `read_record`.

    Returns:
        A row per ECG, with its summary, diagnoses and measurements, and a column `p_CODE` for each
        class's probability. A file that cannot be opened has the reason in the column `error`.

    Raises:
        InputError: If the model cannot be opened.
    """
    from team_code.records.reader import ReadOptions
    from team_code.reports.readings import as_table, row_of
    from team_code.running.sources import find_sources
    from team_code.workflows.classify import classify_all

    sources = find_sources(map(Path, [ecgs] if isinstance(ecgs, Path | str) else ecgs))
    loaded = as_model(model)
    outcomes = classify_all(sources, loaded, ReadOptions(rate, unit, leads))
    return as_table([row_of(outcome) for outcome in outcomes], loaded)


def embed(
    data: Path | str,
    model: Model | Path | str | None = None,
    *,
    device: str = "auto",
    rate: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    layer: str | None = None,
) -> Embeddings:
    """Describe each ECG of a folder by one vector, for use in another classifier.

    Args:
        data: A folder of records or pages, searched with its subfolders.
        model: A model of `fusion` or of your own network, or its folder. By default, the shipped one.
        device: Where a model that is not yet loaded runs: "auto", "cpu", "cuda", "cuda:N" or "mps".
        rate: The sampling rate in Hz, for files that do not state it.
        unit: The unit of the samples, for files that do not state it.
        leads: Names for unnamed leads, or the leads to keep, as in `read_record`.
        layer: The layer of your own plain network to read. By default, its class's `embedding_layer`.

    Returns:
        The records' `names`, and their `vectors`, shaped (records, features). A record that cannot be
        read is left out, with a warning.

    Raises:
        InputError: If the folder holds no readable record, or the model gives no embeddings.
    """
    from team_code.records.reader import ReadOptions
    from team_code.workflows import embed as workflow

    return workflow.embed(Path(data), as_model(model, device), ReadOptions(rate, unit, leads), layer)
