"""Steps of opening a model folder, from before it could hold a user's method or an ensemble."""

from pathlib import Path
from typing import Any

from team_code.errors import InputError
from team_code.learning.options import Options
from team_code.methods.registry import METHODS, method_type
from team_code.models.description import check_version
from team_code.models.folder import options_of


def saved_options(method: str, preset: str, saved: dict[str, Any]) -> Options:
    return options_of(method_type(method), preset, saved)


def check_supported(saved: dict[str, Any], path: Path) -> None:
    check_version(saved, path)
    if saved["method"] not in METHODS:
        raise InputError(f"{path}: needs the method '{saved['method']}', which this twelvelead lacks.")
