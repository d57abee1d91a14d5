"""A task for the worker: one file or record, with the options that the user gave for it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from fastapi import Form

from team_code.errors import InputError
from team_code.messages import Message, as_message
from team_code.records.folders.listing import PAGE_SUFFIXES
from team_code.records.units import ReadOptions


@dataclass(frozen=True)
class Given:
    """The form's fields, which are the flags of `twelvelead classify`."""

    rate: Annotated[float | None, Form(description="In Hz, for files that state none.")] = None
    unit: Annotated[str | None, Form(description="Such as mV or 4.88uV, for files that state none.")] = None
    leads: Annotated[str | None, Form(description="Such as II,V1,V5 or ECG2=II.")] = None
    layout: Annotated[str | None, Form(description="Of paper, such as 3x4+II.")] = None
    speed: Annotated[float | None, Form(description="Of paper, in mm/s.")] = None
    gain: Annotated[float | None, Form(description="Of paper, in mm/mV.")] = None
    chest_gain: Annotated[float | None, Form(description="The same for V1 to V6, if it differs.")] = None
    join: Annotated[bool, Form(description="The files are the sheets of one ECG.")] = False

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(self.rate, self.unit, self.leads)


@dataclass(frozen=True)
class Task:
    """`name` is the uploaded file's name. `paths` lie under `root`, and several are sheets of one ECG.

    `part` selects one of several ECGs in a file: a record's index, or page indices, counted from 0.
    """

    name: str
    paths: tuple[Path, ...]
    root: Path
    given: Given
    part: tuple[int, ...] = ()

    @property
    def is_paper(self) -> bool:
        return all(path.suffix.lower() in PAGE_SUFFIXES for path in self.paths)

    @property
    def source(self) -> Path | tuple[Path, ...]:
        return self.paths if self.given.join else self.paths[0]

    def without_folder(self, text: str) -> str:
        return as_message(text).reworded(re.sub(re.escape(str(self.root)) + r"([/\\]+\d+[/\\]*)?", "", text))

    def message(self, error: Exception) -> str:
        """An error as the user should see it: with the file's own name, and not where it was stored."""
        text = error.message if isinstance(error, InputError) else Message(str(error))
        is_named = text.origin.startswith(str(self.root))
        return self.without_folder(text if is_named else text.reworded(f"{self.name}: {text}"))
