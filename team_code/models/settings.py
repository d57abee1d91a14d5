"""What to train: twelvelead.toml, overridden by the flags of a call."""

import sys
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from team_code.errors import InputError
from team_code.methods.own.naming import MethodName, MethodNames, as_list, from_folder
from team_code.records.text import decode

SETTINGS_FILE = Path(__file__).parent.parent.parent / "twelvelead.toml"


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: MethodName = "fusion"
    preset: str = "compact"
    classes: str = "challenge2020"
    time_limit: float | None = None  # minutes
    seed: int = 0
    device: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    start_from: str | None = None  # "shipped", or the folder of a model to fine-tune
    split_seed: int | None = None  # By default, the validation records are the same for every `seed`.
    cache: str | None = None  # a folder of prepared records that runs share
    code: Sequence[str] = ()  # further code that a model may run, as an ensemble's members need

    def __post_init__(self) -> None:
        kinds = {
            "time_limit": (int, float, type(None)),
            "seed": (int,),
            "options": (Mapping,),
            "start_from": (str, type(None)),
            "split_seed": (int, type(None)),
            "cache": (str, type(None)),
            "code": (list, tuple),
        }
        for setting in fields(self):
            value = getattr(self, setting.name)
            is_class = setting.name == "method" and callable(value)
            if not is_class and not isinstance(value, kinds.get(setting.name, (str,))):
                raise InputError(f"{setting.name} cannot be {value!r}. Put words in quotes, and numbers not.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"a time limit of {self.time_limit} minutes leaves no time. Give more than 0.")
        for seed in (self.seed, self.split_seed or 0):
            if not 0 <= seed < 2**31:
                raise InputError(f"the seed {seed} is out of range. Give one from 0 to {2**31 - 1}.")


def settings_file() -> Path:
    """The file beside the script that is running, such as an entry's driver.py, or else the checkout's.

    The current folder is not searched. It may be a stranger's model folder, and the file names code to run.
    """
    script = getattr(sys.modules["__main__"], "__file__", None)
    beside = Path(script).absolute().with_name(SETTINGS_FILE.name) if script else SETTINGS_FILE
    return beside if beside.is_file() else SETTINGS_FILE


def read_settings(path: Path) -> Settings:
    if not path.is_file():
        return Settings()
    text, known = decode(path.read_bytes()), [setting.name for setting in fields(Settings)]
    try:
        saved = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
        if unknown := saved.keys() - known:
            raise InputError(f"no setting '{unknown.pop()}'. The settings are: {', '.join(known)}.")
        code = saved.get("code", [])
        names = code if isinstance(code, list) else [code]
        saved["code"] = tuple(from_folder(str(name), path.parent) for name in names)
        saved["method"] = from_folder(saved.get("method", Settings.method), path.parent)
        return Settings(**saved)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def settings_with(**flags: Any) -> Settings:
    """The file's settings, overridden by each flag that is not None.

    The file's options apply only if the method is the one that the file names.
    """
    saved = read_settings(settings_file())
    given: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    kept = saved.options if from_folder(given.get("method", saved.method), Path()) == saved.method else {}
    if "cache" in given:
        given["cache"] = str(given["cache"])
    if "start_from" in given:
        # The model that is fine-tuned sets the method and its options.
        given, kept = {"method": "fusion"} | given | {"start_from": str(given["start_from"])}, {}
    given["options"] = {**kept, **given.get("options", {})}
    return replace(saved, **given)


def named_code(names: MethodNames) -> list[MethodName]:
    """The code that the user lets a model run: that of the flag or, without it, that of the settings file."""
    if given := as_list(names):
        return given
    saved = read_settings(settings_file())
    return [saved.method, *saved.code]
