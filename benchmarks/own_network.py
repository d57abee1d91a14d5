"""A plain network of one's own, and experiments with it.

python -m benchmarks.own_network plain|parts|ensembles|cache DATA WORK

WORK keeps the models, so a second call trains only what is missing. `ensembles` shares its members with
`benchmarks.methods`.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import team_code
from benchmarks.measure import ROOT, run_python
from benchmarks.trials import Trial, figure, lead, print_header, print_row, train_once
from team_code.cli.running import new_app, run_app
from team_code.learning.decisions import with_best_reward
from team_code.methods.shared.options import ALL_PARTS
from team_code.models.predictions import Predictions
from team_code.workflows.evaluate import Answers, load_answers

NET = f"{ROOT / 'examples/net.py'}:Net"
METRIC = "challenge_metric"
AFTER_TRAINING = ("calibrate", "reward_decision")  # These leave the network as it is.
BARELY_TRAINED = Trial(NET, flags=("--set", "epochs=1", "--set", "training_share=0.01"))

app = new_app(__doc__)


def answers_of(model: team_code.Model | Path, test: Path, outputs: Path) -> Answers:
    team_code.predict(model, test, outputs, method=NET)
    return load_answers(test, outputs)


def gap(ours: Answers, theirs: Answers) -> str:
    found = lead(ours, theirs, METRIC)
    return f"{found.value:+.3f} ({found.low:+.3f} to {found.high:+.3f})"


@app.command()
def plain(data: Path, work: Path, minutes: float = 5) -> None:
    """The example network under a time limit, from a cold start."""
    model = work.resolve() / "plain-timed"
    cost = train_once(Trial(NET, flags=("--time-limit", minutes)), data.resolve() / "train", model)
    answers = answers_of(model, data / "test", work / "plain-timed.out")
    cut_short = team_code.load_model(model, method=NET).training["cut_short"]
    print_header(["Challenge metric", "AUROC", "Training", "Cut short"])
    print_row(
        figure(answers, METRIC),
        figure(answers, "auroc"),
        f"{cost['minutes']:.1f} min",
        "; ".join(cut_short) or "no",
    )


def without_after_training(folder: Path, part: str) -> team_code.Model:
    """The model as training would have left it with this part off."""
    model = team_code.load_model(folder, method=NET)
    model.method.options = model.method.options.changed({part: False})
    if part == "calibrate":
        del model.method.facts["slope"]
    saved = Predictions.from_csv(model.tables["validation"], model.classes)
    model.method.tune(saved.truth, saved.probabilities)
    return model


@app.command()
def parts(data: Path, work: Path, rows: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    """The example network with each shared part off in turn. Every row gets all its epochs."""
    data, work = data.resolve(), work.resolve()

    def trained(name: str, off: list[str]) -> Path:
        switches = [word for part in off for word in ("--set", f"{part}=false")]
        train_once(
            Trial(NET, flags=("--cache", work / "cache", *switches)), data / "train", work / f"plain-{name}"
        )
        return work / f"plain-{name}"

    whole, found = trained("whole", []), {}
    print_header(
        ["Switched off", "Challenge metric", "Change", "AUROC", "Challenge metric from leads I and II"]
    )
    for name in ["nothing", *(rows or ALL_PARTS)]:
        if name in AFTER_TRAINING:
            model = without_after_training(whole, name)
        else:
            folder = whole if name == "nothing" else trained(name, [name])
            model = team_code.load_model(folder, method=NET)
        found[name] = answers = answers_of(model, data / "test", work / f"plain-{name}.out")
        team_code.predict(model, data / "test", work / f"plain-{name}-two.out", leads="I,II")
        two_leads = figure(load_answers(data / "test", work / f"plain-{name}-two.out"), METRIC).split()[0]
        change = gap(answers, found["nothing"]) if name != "nothing" else ""
        title = f"`{name}`" if name in ALL_PARTS else name.capitalize()
        print_row(title, figure(answers, METRIC), change, figure(answers, "auroc").split()[0], two_leads)


@app.command()
def ensembles(data: Path, work: Path) -> None:
    """fusion joined with resnet50, and with a network that has barely learnt."""
    data, work = data.resolve(), work.resolve()
    test, alone = data / "test", {}
    for name, trial in {
        "fusion": Trial("fusion"),
        "resnet50": Trial("resnet50"),
        "barely": BARELY_TRAINED,
    }.items():
        train_once(trial, data / "train", work / name)
        alone[name] = answers_of(work / name, test, work / f"{name}.out")
    print(f"fusion alone: {figure(alone['fusion'], METRIC)}")
    print_header(["With", "Alone", "Plain average", "Weights", "Ensemble", "Lead over `fusion`"])
    for name in ("resnet50", "barely"):
        joined = work / f"fusion+{name}"
        run_python("-m", "team_code", "ensemble", work / "fusion", work / name, joined, "--method", NET)
        answers, model = (
            answers_of(joined, test, work / f"{joined.name}.out"),
            team_code.load_model(joined, method=NET),
        )
        mean = (alone["fusion"].probabilities + alone[name].probabilities) / 2
        labels = with_best_reward(np.zeros(mean.shape, bool), mean, answers.class_set)
        average = replace(answers, probabilities=mean, labels=labels)
        weights = ", ".join(f"{member['weight']:.2f}" for member in model.training["members"])
        scores = (figure(each, METRIC).split()[0] for each in (alone[name], average))
        print_row(name, *scores, weights, figure(answers, METRIC), gap(answers, alone["fusion"]))


@app.command()
def cache(data: Path, work: Path) -> None:
    """The seconds from starting a process until it trains, with an empty cache and then with a full one."""
    print_header(["Method", "First run", "Second run"])
    for method in (NET, "fusion"):
        with tempfile.TemporaryDirectory(dir=work) as folder:
            flags = "--method", method, "--cache", Path(folder, "cache")
            seconds = [
                until_training(data / "train", Path(folder, f"model{seed}"), *flags, "--seed", seed)
                for seed in (0, 1)
            ]
        print_row(Path(method).name, *(f"{each:.1f} s" for each in seconds))


def until_training(*arguments: object) -> float:
    """Start training, and stop it once it says that it begins."""
    command, started = [sys.executable, ROOT / "train_model.py", *arguments], time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        for line in process.stderr:
            if line.startswith("training on"):
                process.kill()
                return time.perf_counter() - started
    raise RuntimeError("training ended before it began")


if __name__ == "__main__":
    run_app(app)
