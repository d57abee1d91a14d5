"""Many readings as one table, with a row for each ECG."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from team_code.clinical.measurements import Measurements
from team_code.interpretation.classification import Classification
from team_code.models.model import Model
from team_code.workflows.classify import Outcome

if TYPE_CHECKING:
    import pandas as pd


def row_of(outcome: Outcome) -> dict[str, Any]:
    return {
        "file": str(outcome.file),
        **(outcome.result.to_row() if outcome.result else {}),
        "error": outcome.error,
    }


def as_table(rows: Sequence[dict[str, Any]], model: Model) -> "pd.DataFrame":
    """The columns are the same whatever the rows hold, with the probabilities in the model's order."""
    import pandas as pd

    named = Classification("", (), Measurements(), (), None).to_row()
    table = pd.DataFrame(rows, columns=["file", *named, "error", *(f"p_{code}" for code in model.classes)])
    words = [column for column, value in named.items() if isinstance(value, str)]
    numbers = [column for column in table if column not in ("file", "error", *words)]
    return table.fillna(dict.fromkeys(words, "")).astype(dict.fromkeys(numbers, float))
