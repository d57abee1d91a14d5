"""What the organisers' own drivers call, in 2020 and in 2021."""

from collections.abc import Sequence
from pathlib import Path
from weakref import WeakKeyDictionary

from numpy.typing import ArrayLike

from team_code.errors import log, show_progress
from team_code.learning.devices import CPU, DeviceError, device_error
from team_code.methods.inputs import method_input
from team_code.models.folder import on_cpu
from team_code.models.model import Model
from team_code.models.settings import settings_with
from team_code.records.reader import record_from_challenge
from team_code.running.preparing import Prepared
from team_code.workflows.predict import Answer, answer, neutral

# The organisers' driver keeps passing the original model, so its CPU copy after a GPU fault is kept here.
CPU_COPIES: WeakKeyDictionary[Model, Model] = WeakKeyDictionary()


def train_from_settings(data: str | Path, folder: str | Path) -> None:
    from team_code.workflows.train import train

    show_progress()
    train(Path(data), Path(folder), settings_with())


def answer_one(
    model: Model, header: str | Sequence[str], adc: ArrayLike
) -> tuple[list[str], list[int], list[float]]:
    """Classes, labels and probabilities. A record that cannot be used gets all zeros."""
    name = "a record"
    try:
        name = "".join(header[:80]).split(maxsplit=1)[0]
        record = method_input(record_from_challenge(header, adc))
        prepared = Prepared(model.method.prepare(record), record.warnings)
        result = answer_on_any_device(model, prepared, name)
    except DeviceError:
        raise  # The CPU failed too, and zeros for every record would hide that.
    except Exception as error:  # noqa: BLE001 - the 2020 driver catches nothing, so an error would end the run.
        result = neutral(model, f"{name}: {error}")
    result.warn(name)
    return list(model.classes), result.labels.astype(int).tolist(), result.probabilities.tolist()


def answer_on_any_device(model: Model, prepared: Prepared, name: str) -> Answer:
    """Once a GPU has failed, this record and all later ones are answered on the CPU."""
    if model not in CPU_COPIES:
        try:
            return answer(model, [prepared], [name])[0]
        except (DeviceError, RuntimeError) as error:
            if model.method.device == CPU:
                raise
            fault = error if isinstance(error, DeviceError) else device_error(model.method.device, error)
            CPU_COPIES[model] = on_cpu(model)
            log.warning("%s The CPU is used instead.", fault)
    return answer(CPU_COPIES[model], [prepared], [name])[0]
