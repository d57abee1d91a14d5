"""What to train: twelvelead.toml in the repository's root, overridden by the flags of a call."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from team_code.errors import InputError
from team_code.records.text import decode

SETTINGS_FILE = Path(__file__).parent.parent.parent / "twelvelead.toml"


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str = "fusion"
    preset: str = "compact"
    classes: str = "challenge2020"
    time_limit: float | None = None  # minutes
    seed: int = 0
    device: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    start_from: str | None = None  # "shipped", or the folder of a model to fine-tune

    def __post_init__(self) -> None:
        kinds = {
            "time_limit": (int, float, type(None)),
            "seed": (int,),
            "options": (Mapping,),
            "start_from": (str, type(None)),
        }
        for setting in fields(self):
            if not isinstance(value := getattr(self, setting.name), kinds.get(setting.name, (str,))):
                raise InputError(f"{setting.name} cannot be {value!r}. Put words in quotes, and numbers not.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"a time limit of {self.time_limit} minutes leaves no time. Give more than 0.")
        if not 0 <= self.seed < 2**31:
            raise InputError(f"the seed {self.seed} is out of range. Give one from 0 to {2**31 - 1}.")


def read_settings(path: Path) -> Settings:
    if not path.is_file():
        return Settings()
    text, known = decode(path.read_bytes()), [setting.name for setting in fields(Settings)]
    try:
        saved = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
        if unknown := saved.keys() - known:
            raise InputError(f"no setting '{unknown.pop()}'. The settings are: {', '.join(known)}.")
        return Settings(**saved)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def settings_with(**flags: Any) -> Settings:
    """The file's settings, overridden by each flag that is not None.

    The file's options apply only if the method is the one that the file names.
    """
    saved = read_settings(SETTINGS_FILE)
    given: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    kept = saved.options if given.get("method", saved.method) == saved.method else {}
    if "start_from" in given:
        # The model that is fine-tuned sets the method and its options.
        given, kept = {"method": "fusion"} | given | {"start_from": str(given["start_from"])}, {}
    given["options"] = {**kept, **given.get("options", {})}
    return replace(saved, **given)
