"""Every function, class, argument, flag and option of a release is still there. New ones are optional."""

import json
import pkgutil
from pathlib import Path

import pytest

from team_code.methods.registry import method_options
from tests.released.interface import PROMISED, commands, parameters, routes, signatures

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json"))

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def saved(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def by_position(described):
    names = [text.partition("=")[0] for text in described]
    return names[: next((at for at, name in enumerate(names) if name.startswith("*")), None)]


def accepts_the_same_calls(then, now):
    """A default may change its value, as a tuned option's does, but may not go."""
    optional_then, optional_now = (
        {text.partition("=")[0]: "=" in text or text.startswith("*") for text in each if text != "*"}
        for each in (then, now)
    )
    return (
        by_position(now)[: len(by_position(then))] == by_position(then)
        and optional_then.keys() <= optional_now.keys()
        and all(optional or optional_then.get(name) is False for name, optional in optional_now.items())
    )


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 c=2 d=3 * e=4", True),
        ("a d=3 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("a b * c=2", False),
        ("a b=1 * c=2 d", False),
        ("a b=1", False),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(now, accepted):
    assert accepts_the_same_calls(["a", "b=1", "*", "c=2"], now.split()) == accepted


def exists(path):
    try:
        pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        owner, _, name = path.rpartition(".")  # A dataclass's field need not be an attribute of its class.
        is_member = ":" in owner and exists(owner)
        return is_member and name in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ())
    return True


def callable_with_signature(path):
    try:
        parameters(pkgutil.resolve_name(path))
    except (TypeError, ValueError):
        return False
    return True


@each_release
def test_functions_and_classes(release):
    broken = []
    for path, then in saved(release, "signatures").items():
        if not exists(path):
            broken.append(f"{path} is gone")
        elif then is not None and not callable_with_signature(path):
            broken.append(f"{path} is no longer a function or a class")
        elif then is not None:
            now = parameters(pkgutil.resolve_name(path))
            if not accepts_the_same_calls(then, now):
                broken.append(f"{path} took ({', '.join(then)}), and now takes ({', '.join(now)})")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_every_name_that_could_be_imported(release):
    """These two releases promised all their names: constants too, and what one module took from another."""
    names = saved(Path(__file__).with_name(release), "names")
    paths = [path for module in names for path in (module, *(f"{module}:{name}" for name in names[module]))]
    gone = [path for path in paths if not exists(path)]
    assert len(paths) > 1500 and not gone, "\n".join(gone)


@each_release
def test_commands_and_flags(release):
    current = commands()
    for name, then in saved(release, "commands").items():
        now = current[name]
        assert then["flags"].items() <= now["flags"].items(), name
        assert "required" not in [now["flags"][flag] for flag in now["flags"].keys() - then["flags"]], name
        assert len(now["arguments"]) >= len(then["arguments"]), name
        assert sum(now["arguments"]) <= sum(then["arguments"]), name


@each_release
@pytest.mark.parametrize("preset", ["compact", "paper"])
def test_methods_presets_and_options(release, preset):
    for method, options in saved(release, "options").items():
        changed = method_options(method, preset, options)
        assert {name: getattr(changed, name) for name in options} == options


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)  # The first had no server.
def test_routes_and_their_fields(release):
    current = routes()
    for name, then in saved(release, "routes").items():
        now = current[name]
        if name.startswith("Body_"):  # A form may ask for nothing new.
            assert then.keys() <= now.keys(), name
            assert all(then.get(field) for field, required in now.items() if required), name
        else:
            assert then.items() <= now.items(), name


def test_the_next_freeze_covers_the_api_and_no_internals():
    paths = signatures()
    assert {"team_code:train", "team_code:Record.select", "run_12ECG_classifier:load_12ECG_model"} <= set(
        paths
    )
    assert {path.partition(":")[0] for path in paths} == set(PROMISED)
    assert all(map(exists, paths))
