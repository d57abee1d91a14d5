"""A quick loop for trying changes to fusion, on `train` alone.

python -m benchmarks.ablation TRAIN [VARIANT...] [--unseen JS] [--seeds 2] [--epochs 4]

A variant is options with commas between, such as dropout=0.1,lead_mixing=0. The records are prepared
once. For each seed, which sets the split too, one short member is trained for the default and for each
variant, with one source left out. Each is scored on the validation records of the other sources, and on
all of the source that was left out. A variant's row gives its mean difference from the default of the
same seed, and the range over the seeds.
"""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.trials import print_header, print_row
from team_code.cli.running import run_command
from team_code.cli.training_flags import parse_changes
from team_code.learning.run import Run
from team_code.models.fitting import cached_answers, fit_model
from team_code.models.settings import Settings
from team_code.records.reader import NO_OPTIONS
from team_code.running.gathering import fill_cache, open_cache
from team_code.scoring.metrics import score
from team_code.workflows.train import plan

VARIANTS = ["design=signal", "measurements=false", "by_the_book=false"]


def ablation(
    train: Path,
    variants: Annotated[list[str] | None, typer.Argument()] = None,
    unseen: str = "JS",
    seeds: int = 2,
    epochs: int = 4,
) -> None:
    settings = Settings(options={"members": 1, "epochs": epochs, "validation_share": 0.2})
    method, entries, labels = plan(train, None, settings)
    with tempfile.TemporaryDirectory() as work:
        fill_cache(Path(work, "cache.h5"), method, entries, NO_OPTIONS, Run())
        gathered = open_cache(Path(work, "cache.h5"), entries, labels, method.class_set)

        def scores(changes: dict[str, str], seed: int) -> list[float]:
            options = method.options.changed(changes)
            corpus = gathered.corpus(np.flatnonzero(gathered.sources != unseen), options, seed)
            model = fit_model(type(method)(options, method.class_set), corpus, settings, Run(seed=seed))
            figures = []
            for part in (corpus.validation, np.flatnonzero(gathered.sources == unseen)):
                scored = score(
                    corpus.truth[part], *cached_answers(model, corpus.cache, part, Run()), model.class_set
                )
                figures += [scored.challenge_metric, scored.auroc]
            return figures

        with closing(gathered.cache):
            print_header(["", "Validation", "AUROC", f"{unseen}, unseen", "AUROC"])
            default = np.array([scores({}, seed) for seed in range(seeds)])
            print_row("The default", *(f"{value:.3f}" for value in default.mean(axis=0)))
            for variant in variants or VARIANTS:
                changes = parse_changes(variant.split(","))
                gains = np.array([scores(changes, seed) for seed in range(seeds)]) - default
                cells = (f"{each.mean():+.3f} ({each.min():+.3f} to {each.max():+.3f})" for each in gains.T)
                print_row(f"`{variant}`", *cells)


if __name__ == "__main__":
    run_command(ablation)
