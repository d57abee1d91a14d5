"""The model folder: `model.json`, and the weights and tables that it names.

Those are named by their digests, and `model.json` is replaced last, atomically. So the old model stays
usable until the new one is complete, even where the folder is a mount point and cannot be renamed.
"""

import json
import os
import re
import shutil
from dataclasses import MISSING, asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.torch
import torch

from team_code.errors import InputError, log
from team_code.files import write_bytes, write_text
from team_code.learning.devices import CPU, choose_device, device_error, device_faults
from team_code.learning.options import Options
from team_code.methods.method import Method
from team_code.methods.own.code import faults_of, matching_code
from team_code.methods.own.naming import MethodNames
from team_code.methods.registry import METHODS, method_type, preset_options
from team_code.models.description import (
    DESCRIPTION,
    FORMAT_VERSION,
    TABLE_NAME,
    damage_in,
    name_by_digest,
    read_description,
    read_tables,
)
from team_code.models.ensemble import ENSEMBLE, Ensemble
from team_code.models.model import Model
from team_code.models.settings import named_code
from team_code.records.labels.classes import ClassSet

SHIPPED = Path(__file__).parent.parent / "pretrained"
WEIGHTS_NAME = re.compile(r"weights-[0-9a-f]{16}\.safetensors")


def weights_name(content: bytes) -> str:
    return name_by_digest("weights", content, ".safetensors")


def check_destination(folder: Path) -> None:
    """Refuse, before any training, a place where the model could not be saved."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is a file, so the model cannot be saved there. Name a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: is not writable, so the model cannot be saved there.")


def save_model(model: Model, folder: Path) -> None:
    if folder.exists():
        write_files(model, folder)
        return
    draft = folder.with_name(f".{folder.name}.part")
    try:
        write_files(model, draft)
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def packed_weights(method: Method[Any]) -> bytes:
    return safetensors.torch.save({key: value.cpu().contiguous() for key, value in method.weights().items()})


def write_files(model: Model, folder: Path) -> None:
    weights = packed_weights(model.method)
    files, tables = {weights_name(weights): weights}, {}
    for kind, text in model.tables.items():
        content = text.encode(errors="replace")
        tables[kind] = name_by_digest(kind, content, ".csv")
        files[tables[kind]] = content
    saved = {"format_version": FORMAT_VERSION, "weights": weights_name(weights), "tables": tables} | describe(
        model
    )
    for name, content in files.items():
        write_bytes(folder / name, content, durable=True)
    write_text(folder / DESCRIPTION, json.dumps(saved, indent=1) + "\n", durable=True)
    for path in folder.iterdir():
        if (WEIGHTS_NAME.fullmatch(path.name) or TABLE_NAME.fullmatch(path.name)) and path.name not in files:
            path.unlink()


def describe(model: Model) -> dict[str, Any]:
    method = model.method
    return {
        "method": model.method_name,
        **({"code": model.code.to_json()} if model.code else {}),
        "preset": model.preset,
        "options": asdict(method.options),
        "class_set": model.class_set.to_json(),
        "examples": model.examples,
        "thresholds": method.thresholds.tolist(),
        "facts": method.facts,
        "training": model.training,
        "validation": model.validation,
        **({"members": list(map(describe, method.members))} if isinstance(method, Ensemble) else {}),
    }


def open_model(folder: Path | str | None = None, device: str = "auto", code: MethodNames = None) -> Model:
    """Load a model folder, or the shipped model. Nothing in a folder is unpickled or run.

    A user's own method loads only if `code` or the settings file names it.
    """
    folder = SHIPPED if folder is None else Path(folder)
    chosen, saved = choose_device(device), read_description(folder)
    with damage_in(folder / DESCRIPTION):
        model = without_weights(saved, folder / DESCRIPTION, code)
        with faults_of(model.code):
            method = restored(model.method, read_weights(folder, saved["weights"]), chosen, device == "auto")
        return replace(model, method=method, tables=read_tables(folder, saved))


def without_weights(saved: dict[str, Any], path: Path, named: MethodNames) -> Model:
    """The model that `describe` described."""
    name, classes, code = saved["method"], ClassSet.from_json(saved["class_set"]), None
    method: Method[Any]
    if name == ENSEMBLE and "members" in saved:
        method = Ensemble(
            Options(), classes, [without_weights(each, path, named) for each in saved["members"]]
        )
    else:
        if "code" in saved:
            code = matching_code(
                name, saved["code"], [each for each in named_code(named) if each not in METHODS], path
            )
        elif name not in METHODS:
            raise InputError(f"{path}: needs the method '{name}', which this twelvelead lacks.")
        kind = code.method_type if code else method_type(name)
        method = kind(options_of(kind, saved["preset"], saved["options"]), classes)
    count = len(classes.classes)
    method.thresholds = np.array(saved["thresholds"], float).reshape(count)
    if not (method.thresholds > 0).all():
        raise ValueError("a threshold is not above 0")
    method.facts = dict(saved["facts"])
    examples = tuple(np.array(saved["examples"], int).reshape(count).tolist())
    return Model(name, saved["preset"], method, examples, saved["training"], saved["validation"], code)


def options_of(kind: type[Method[Any]], preset: str, saved: dict[str, Any]) -> Options:
    """The folder's options. One that it lacks gets its field's default, which is the old behaviour."""
    try:
        options = preset_options(kind, preset, saved)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from error
    newer = [each for each in fields(options) if each.name not in saved and each.default is not MISSING]
    defaults: dict[str, Any] = {each.name: each.default for each in newer}
    return replace(options, **defaults)


def restored(method: Method[Any], content: bytes, device: torch.device, may_fall_back: bool) -> Method[Any]:
    """A copy of the method with these weights. If they load on the CPU, any fault is the device's."""
    copy = method.untrained()
    copy.facts, copy.thresholds = method.facts, method.thresholds
    try:
        copy.restore(safetensors.torch.load(content), device)
    except RuntimeError as error:
        if device == CPU:
            with device_faults(CPU):
                raise
        copy = restored(method, content, CPU, False)
        if not may_fall_back:
            raise device_error(device, error) from error
        log.warning("%s The CPU is used instead.", device_error(device, error))
    return copy


def on_cpu(model: Model) -> Model:
    """Copy a model from its GPU to the CPU."""
    with device_faults(model.method.device):
        content = packed_weights(model.method)
    return replace(model, method=restored(model.method, content, CPU, False))


def read_weights(folder: Path, name: str) -> bytes:
    if not WEIGHTS_NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not the name of a weights file")
    if not (folder / name).is_file():
        raise ValueError(f"{name} is missing")
    content = (folder / name).read_bytes()
    if weights_name(content) != name:
        raise ValueError(f"{name} is cut short or altered")
    return content
