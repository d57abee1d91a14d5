"""What a program can see of twelvelead: its functions, classes, flags and routes, as plain data."""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import get_origin

import typer

PROMISED = ["team_code", "team_code.extension", "run_12ECG_classifier", "train_12ECG_classifier"]
PLAIN = (str, int, float, type(None))


def parameters(function):
    """Each as in source: `name`, `name=1`, `name=...` for another default, and `*` before keywords."""
    described = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(text.startswith("*") for text in described):
            described.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = repr(each.default) if isinstance(each.default, PLAIN) else "..."
        described.append(stars + each.name + ("" if each.default is each.empty else f"={default}"))
    return described


def signatures():
    """The parameters of every promised function, class and method, and None for a field or property.

    The files of 0.1.0 and 0.2.0 hold more, since those releases promised every module.
    """
    found = {}
    for module in map(import_module, PROMISED):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", own):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            found |= described(path, value) if callable(value) and not get_origin(value) else {path: None}
    return found


def described(path, value):
    if not inspect.isclass(value):
        return {path: parameters(value)}
    found = {path: parameters(value) if "__init__" in vars(value) else None}
    for name, member in vars(value).items():
        if not name.startswith("_"):
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            found[f"{path}.{name}"] = parameters(getattr(value, name)) if is_method else None
    return found | {f"{path}.{each.name}": None for each in (fields(value) if is_dataclass(value) else ())}


def commands():
    """For each command, whether each argument is required, and what each flag takes."""
    from team_code.cli.app import app

    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [each for each in command.params if each.param_type_name == "option"]
        found[name] = {
            "arguments": [each.required for each in command.params if each not in flags],
            "flags": {
                flag: "required" if each.required else "switch" if each.is_flag else "value"
                for each in flags
                for flag in each.opts
            },
        }
    return found


def routes():
    """The web server's routes, and for each form and answer, whether each of its fields is required."""
    from team_code.web import page
    from team_code.web.app import create_app

    document = create_app(None, None).openapi()
    found = {f"{verb} {route.path}": {} for route in page.router.routes for verb in route.methods}
    for path, operations in document["paths"].items():
        found |= {f"{verb.upper()} {path}": {} for verb in operations}
    for name, schema in document["components"]["schemas"].items():
        found[name] = {field: field in schema.get("required", ()) for field in schema["properties"]}
    return found
