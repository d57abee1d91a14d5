"""The public API is documented, and docs/python.md tells the truth about it."""

import ast
import inspect
import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import team_code
from team_code.learning import loop, options
from team_code.methods.inputs import first_ten_seconds
from team_code.methods.method import Method
from team_code.methods.network_method import NetworkMethod

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs/python.md").read_text("utf-8")
EXPORTS = {name: getattr(team_code, name) for name in team_code.__all__}
FUNCTIONS = [value for value in EXPORTS.values() if inspect.isfunction(value)]
TYPES = [each for each in EXPORTS.values() if inspect.isclass(each) and not issubclass(each, Exception)]
MODEL_METHODS = [
    value for name, value in vars(team_code.Model).items() if inspect.isfunction(value) and name[0] != "_"
]
# What docs/adding-a-method.md tells a method's author to call or to override.
FOR_AUTHORS = [
    *(first_ten_seconds, loop.train_network, options.option, options.within, options.one_of),
    *(Method.prepare, Method.prepare_image, Method.fit, Method.probabilities, Method.tune, Method.decide),
    *(Method.weights, Method.restore, NetworkMethod.build, NetworkMethod.inputs, NetworkMethod.loss),
    *(NetworkMethod.pool, NetworkMethod.training_task),
]


def section(documented, title):
    found = re.search(rf"^{title}:\n((?:    .+\n?)+)", inspect.getdoc(documented) or "", re.M)
    return found[1] if found else ""


def entries(documented, title):
    return re.findall(r"^    (\w+): \S", section(documented, title), re.M)


def name_of(value):
    return value.__qualname__


@pytest.mark.parametrize(
    "function", [*FUNCTIONS, *MODEL_METHODS, team_code.Embeddings.save, *FOR_AUTHORS], ids=name_of
)
def test_each_argument_and_the_result_are_documented(function):
    signature = inspect.signature(function)
    assert entries(function, "Args") == [name for name in signature.parameters if name != "self"]
    assert bool(section(function, "Returns")) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_each_function_names_its_errors(function):
    errors = entries(function, "Raises")
    assert errors and all(issubclass(EXPORTS[name], team_code.InputError) for name in errors)


# docs/measurements.md defines the fields of Measurements.
@pytest.mark.parametrize("kind", [each for each in TYPES if each is not team_code.Measurements], ids=name_of)
def test_each_field_is_documented(kind):
    assert entries(kind, "Attributes") == list(inspect.signature(kind).parameters)


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_the_page_gives_the_true_signature(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call = str(signature.replace(parameters=bare, return_annotation=signature.empty)).replace("'", '"')
    assert re.findall(rf"^\| `{function.__name__}(\(.*?\))`", PAGE, re.M) == [call]


@pytest.mark.parametrize("kind", TYPES, ids=name_of)
def test_the_page_lists_only_members_that_exist(kind):
    [listed] = re.findall(rf"^\| `{kind.__name__}` \|.*\|(.*)\|$", PAGE, re.M)
    own_fields = {each.name for each in fields(kind)} if is_dataclass(kind) else set()
    members = re.findall(r"`(\w+)(\(.*?\))?`", listed)
    assert members
    for name, arguments in members:
        assert name in own_fields or hasattr(kind, name), name
        if arguments:
            parameters = list(inspect.signature(getattr(kind, name)).parameters)
            assert re.findall(r"\w+", arguments) == parameters[1:], name


def test_every_type_that_a_function_returns_is_exported():
    returned = {inspect.signature(function).return_annotation for function in FUNCTIONS}
    ours = {name for name in returned if name.isidentifier()} - {"None"}
    assert "Scores" in ours and ours <= EXPORTS.keys()


def test_type_checkers_see_the_types_that_programs_get():
    tree = ast.parse(Path(team_code.__file__).read_text("utf-8"))
    [for_checkers] = [node.body for node in tree.body if isinstance(node, ast.If)]
    imported = {alias.name: node.module for node in for_checkers for alias in node.names}
    assert imported == team_code._TYPE_MODULES
    assert imported.keys() == {kind.__name__ for kind in TYPES} <= set(dir(team_code))
    assert not hasattr(team_code, "Recrod")


@pytest.mark.parametrize(
    ("program", "loaded"),
    [
        ("import team_code", []),
        ("from team_code import Record, Scores, evaluate", ["numpy"]),
        ("from team_code import Model", ["numpy", "torch"]),
    ],
)
def test_a_slow_library_loads_only_with_a_type_that_needs_it(program, loaded, python):
    printed = python("-c", f"{program}; import sys; print(*{{'numpy', 'torch'}} & sys.modules.keys())")
    assert (printed.returncode, sorted(printed.stdout.split())) == (0, loaded)
