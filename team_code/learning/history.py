"""Each epoch's losses and scores, written while training runs."""

import csv
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from team_code.errors import InputError

TABLE, EVENTS = "history.csv", "tensorboard"
COLUMNS = (
    *("stage", "epoch", "training_loss", "validation_loss"),
    *("validation_auroc", "validation_challenge_metric", "schedule_done"),
)


class HistoryLog:
    """A watcher of a `Run`. It writes a table and, if TensorBoard is installed, its events.

    Both start afresh with the first epoch that it is told of. A resumed run tells it the earlier ones again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.table = folder, folder / TABLE
        if self.table.exists() and not (
            self.table.is_file() and self.table.read_bytes().startswith(b"stage,epoch,")
        ):
            raise InputError(f"{self.table}: training would replace it. Move it, or name another folder.")
        self.written: dict[str, int] = {}
        self.events: Any = None

    def __call__(self, stage: str, rows: list[dict[str, float]]) -> None:
        if not self.written:
            self.start()
        done = self.written.get(stage, 0)
        with self.table.open("a", newline="", encoding="utf-8") as file:
            for epoch, row in enumerate(rows[done:], done + 1):
                csv.DictWriter(file, COLUMNS, extrasaction="ignore").writerow(
                    {"stage": stage, "epoch": epoch} | row
                )
                for name in row if self.events else ():
                    self.events.add_scalar(f"{name}/{stage}", row[name], epoch)
        if self.events:
            self.events.flush()
        self.written[stage] = len(rows)

    def start(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.table.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(COLUMNS)
        for earlier in self.folder.glob(f"{EVENTS}/events.out.tfevents.*.twelvelead"):
            earlier.unlink()
        if find_spec("tensorboard"):
            from torch.utils.tensorboard import SummaryWriter

            self.events = SummaryWriter(str(self.folder / EVENTS), filename_suffix=".twelvelead")

    def close(self) -> None:
        if self.events:
            self.events.close()
