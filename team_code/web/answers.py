"""The result of one task, as the API returns it and as the page shows it."""

import re
from dataclasses import dataclass, field
from typing import Any

from team_code.messages import as_message
from team_code.web.tasks import Task

FLAGS_WITH_FIELDS = ("rate", "unit", "leads", "layout", "speed", "gain", "chest-gain")
FLAG = re.compile(rf"(as in |or )?--({'|'.join(FLAGS_WITH_FIELDS)})\b( ?)")


@dataclass(frozen=True)
class Answer:
    """An ECG's reading, as `--json` and `--table` give it, or the error that says why it has none."""

    task: Task
    error: str = ""
    reading: dict[str, Any] = field(default_factory=dict)
    row: dict[str, Any] = field(default_factory=dict)
    view: dict[str, Any] | None = None

    @classmethod
    def failed(cls, task: Task, error: Exception) -> "Answer":
        return cls(task, task.message(error))

    def for_api(self) -> dict[str, Any]:
        return {"file": self.task.name, **(self.reading or {"error": self.error})}

    def for_page(self) -> dict[str, Any]:
        return {
            "file": self.task.name,
            "part": self.task.part,
            "error": in_page_words(self.error),
            "asks": self.asks(),
            "row": self.row,
            "view": self.view,
        }

    def asks(self) -> list[str]:
        """The form fields that the user should fill in: those that bear on an error or a warning."""
        messages = [as_message(each) for each in (self.error, *self.reading.get("warnings", ()))]
        flags = {flag for message in messages for flag in message.flags}
        codes = {message.code for message in messages} | set(self.reading.get("problems", ()))
        if codes & {"unnamed_leads", "unnamed_lead"}:
            flags.add("leads")
        return sorted(flag.replace("-", "_") for flag in flags.intersection(FLAGS_WITH_FIELDS))


def in_page_words(message: str) -> str:
    """Reword a message so that it names the page's fields in place of command-line flags."""
    return FLAG.sub(lambda match: match[1] or f"the {match[2].replace('-', ' ')} field{match[3]}", message)
