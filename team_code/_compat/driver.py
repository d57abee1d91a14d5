"""The parts of the driver that version 0.1.0 ran in a DataLoader, and what 0.2.0's knew of fusion."""

from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from team_code.methods.preparers import FusionPreparer
from team_code.models.model import Model
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.batches import EntryBatches
from team_code.running.preparing import Prepared, Preparer, prepare_entries
from team_code.workflows.predict import Answer, answer, saved_method_name

FUSION_BATCH = FusionPreparer.batch_size


class Batches:
    """A data set of batches: their answers on a CPU, and otherwise their prepared records."""

    def __init__(self, model: Model, batches: EntryBatches, reading: ReadOptions) -> None:
        self.batches, self.reading = batches, reading
        self.infers = model.method.device.type == "cpu"
        self.model = model if self.infers else replace(model, method=model.method.untrained())

    def __len__(self) -> int:
        return len(self.batches)

    def __getitem__(self, index: int) -> list[Prepared] | list[Answer]:
        entries = self.batches[index]
        batch = prepare_entries(self.model.method, entries, self.reading)
        return answer(self.model, batch, [entry.path for entry in entries]) if self.infers else batch


def holds_fusion(folder: Path) -> bool:
    return saved_method_name(folder) == "fusion"


def unchanged(batch: object) -> object:
    return batch


def one_thread(_worker: int) -> None:
    threadpool_limits(1)


def prepare_entry(method: Preparer, entry: Entry, reading: ReadOptions, training: bool = False) -> Prepared:
    return prepare_entries(method, [entry], reading, training)[0]
