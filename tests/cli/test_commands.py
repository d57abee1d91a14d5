import json

import pytest
from typer.testing import CliRunner

import team_code
from team_code.cli.app import COMMANDS, app
from team_code.cli.methods import options_table
from team_code.errors import InputError
from team_code.methods.registry import METHODS, method_type


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("name", [command.__name__.replace("_", "-") for command in COMMANDS])
def test_each_command_has_an_example(name):
    assert f"twelvelead {name}" in invoke(name, "--help").stdout.partition("Example")[2]


def test_version():
    result = invoke("--version")
    assert (result.exit_code, result.stdout) == (0, f"twelvelead {team_code.__version__}\n")


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_nothing_slow(flag, python):
    imported = python("-X", "importtime", "-m", "team_code", flag).stderr
    assert "typer" in imported and "numpy" not in imported and "torch" not in imported


def test_methods_lists_all_and_the_options_of_one():
    assert [line.split()[0] for line in invoke("methods").stdout.splitlines()] == list(METHODS)
    rows = [line.split(maxsplit=3) for line in invoke("methods", "cnn-dig").stdout.splitlines()]
    assert ["kernel", "9", "17", "Length of the convolution kernels, in samples"] in rows


def test_the_options_are_wrapped_to_fit_a_terminal():
    narrow, wide = (options_table(method_type("fusion").presets, width) for width in (80, 500))
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    assert "".join(narrow.split()) == "".join(wide.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "resnet"], "no method 'resnet'. Choose from: fusion"),
        (["--preset", "big"], "compact, paper"),
        (["--set", "epochs"], "expected KEY=VALUE"),
        (["--device", "cuda:9"], "no device 'cuda:9'"),
        (["--time-limit", "0"], "leaves no time"),
        (["--classes", "af2017"], "no record has a label of the class set af2017"),
    ],
)
def test_a_mistake_is_found_before_training(flags, message, cohort, tmp_path):
    with pytest.raises(InputError, match=message):
        invoke("train", cohort, tmp_path / "model", *flags)
    assert not list(tmp_path.iterdir())


def test_a_mistake_is_one_line_with_no_traceback(python, tmp_path):
    result = python("train_model.py", tmp_path / "absent", tmp_path / "model")
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith("error: ") and result.stderr.count("\n") == 1


def test_classify_goes_on_past_a_bad_file(cohort, tmp_path):
    result = invoke("classify", tmp_path / "absent.hea", min(cohort.glob("*.hea")), "--json")
    bad, good = json.loads(result.stdout)
    assert result.exit_code == 1 and "absent.hea" in bad["error"]
    assert len(good["probabilities"]) == 48 and 30 < good["measurements"]["heart_rate"] < 200


def test_cross_validate_prints_intervals(cohort):
    printed = invoke(
        "cross-validate", cohort, "--folds", 2, "--method", "random-forest", "--set", "trees=2"
    ).stdout
    assert printed.splitlines()[-1].startswith("pooled") and printed.count(" to ") == 12
