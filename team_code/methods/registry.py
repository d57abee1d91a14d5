"""Every method by name. A method's module is imported only when it is asked for."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from team_code.errors import InputError
from team_code.learning.options import Options
from team_code.methods.method import Method
from team_code.methods.own.code import Code, load_code
from team_code.methods.own.naming import MethodName, installed_methods

METHODS = {
    "fusion": "team_code.methods.fusion.method:Fusion",
    "se-resnet34": "team_code.methods.se_resnet:SeResNet34",
    "resnet34": "team_code.methods.se_resnet:ResNet34",
    "resnet50": "team_code.methods.se_resnet:ResNet50",
    "resnet50-lightgbm": "team_code.methods.se_resnet:ResNet50LightGbm",
    "beat-cwt": "team_code.methods.beat_cwt:BeatCwt",
    "cnn-dig": "team_code.methods.cnn_dig:CnnDig",
    "resnet-lstm": "team_code.methods.resnet_lstm:ResNetLstm",
    "lead-resnet": "team_code.methods.resnet_lstm:LeadResNet",
    "lstm": "team_code.methods.resnet_lstm:Lstm",
    "random-forest": "team_code.methods.raw_trees:RandomForest",
    "xgboost": "team_code.methods.raw_trees:XgBoost",
    "cnn-ima": "team_code.methods.cnn_ima:CnnIma",
    "strip-resnet": "team_code.methods.strip_resnet:StripResNet",
}


def own_code(name: MethodName) -> Code | None:
    """The user's code that this names, or None for a method of the registry."""
    if not isinstance(name, str) or ":" in name or name.endswith(".py"):
        return load_code(name)
    if name in METHODS:
        return None
    if name not in (installed := installed_methods()):
        choices = ", ".join([*METHODS, *installed])
        raise InputError(f"no method '{name}'. Choose from: {choices}. Or name your own, as in net.py:Net.")
    return load_code(name)


def method_type(name: MethodName) -> type[Method[Any]]:
    if code := own_code(name):
        return code.method_type
    module, attribute = METHODS[str(name)].split(":")
    return getattr(import_module(module), attribute)


def method_options(name: MethodName, preset: str, changes: Mapping[str, Any]) -> Options:
    return preset_options(method_type(name), preset, changes)


def preset_options(kind: type[Method[Any]], preset: str, changes: Mapping[str, Any]) -> Options:
    presets = kind.presets
    if preset not in presets:
        raise InputError(f"no preset '{preset}'. Choose from: {', '.join(presets)}.")
    return presets[preset].changed(changes)
