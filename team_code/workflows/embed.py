"""One vector for each ECG of a folder."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError, log
from team_code.files import write_bytes
from team_code.learning.devices import Arrays
from team_code.methods.method import Method
from team_code.methods.own.code import faults_of
from team_code.methods.own.plain import PlainMethod
from team_code.models.model import Model
from team_code.progress import progress
from team_code.records.folders import find_records
from team_code.records.folders.listing import records_in
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.running.batches import in_batches, page_workers, prepare_ahead, preparer_of


class Embeddings(NamedTuple):
    """One vector for each ECG, as `embed` returns them.

    Attributes:
        names: The records' names, as `predict` names their output files.
        vectors: Shaped (records, features), and averaged over the record. For `fusion` they are the last
            hidden layer of each of its networks, side by side.
    """

    names: list[str]
    vectors: NDArray[np.float32]

    def save(self, path: Path | str) -> None:
        """Write the arrays `names` and `vectors` to a file that `numpy.load` reads.

        Args:
            path: The .npz file. One that exists is replaced.

        Raises:
            InputError: If the file cannot be written.
        """
        content = io.BytesIO()
        np.savez(content, names=np.array(self.names), vectors=self.vectors)
        write_bytes(Path(path), content.getvalue())


def check_destination(path: Path) -> None:
    """Refuse to save vectors over an .npz file that holds ECGs."""
    if path.is_file() and records_in(path):
        raise InputError(f"{path}: may hold ECGs, which the vectors would replace. Name another file.")


def embedder(model: Model, layer: str | None) -> Callable[[Sequence[Arrays]], np.ndarray]:
    if isinstance(model.method, PlainMethod):
        return partial(model.method.embed, layer=layer)
    if type(model.method).embed is Method.embed:
        raise InputError(
            f"only fusion and your own network give embeddings, and this model is {model.method_name}."
        )
    if layer:
        raise InputError(
            f"--layer is for a plain network of your own, and this model is {model.method_name}."
        )
    return model.method.embed


def embed(
    data: Path, model: Model, reading: ReadOptions = NO_OPTIONS, layer: str | None = None
) -> Embeddings:
    vectors_of = embedder(model, layer)
    entries = find_records(data, pages=True, use_tables=False)
    preparer = preparer_of(model)
    batches, names, vectors = in_batches(preparer, entries), [], []
    # The networks use every core, so only pages, which are slow to prepare, are worth workers.
    with (
        prepare_ahead(preparer, batches, reading, page_workers(entries)) as pending,
        progress("embedding") as show,
        faults_of(model.code),
    ):
        for done, (batch, result) in enumerate(zip(batches, pending, strict=True), 1):
            usable = []
            for entry, prepared in zip(batch, result(), strict=True):
                if prepared.error:
                    log.warning("skipped %s", prepared.error)
                else:
                    names.append(entry.key)
                    usable.append(prepared.arrays)
            vectors += [vectors_of(usable)] if usable else []
            show(done / len(batches))
    if not names:
        raise InputError(f"{data}: none of its records can be read. `twelvelead check` says why.")
    return Embeddings(names, np.concatenate(vectors))
