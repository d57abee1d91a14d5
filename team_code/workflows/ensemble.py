"""Joining trained models into one, with weights fitted on records that none of them trained on."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from team_code.errors import InputError, log
from team_code.learning.options import Options
from team_code.learning.stacking import fit_stack, out_of_fold, useful_members
from team_code.methods.own.naming import MethodNames
from team_code.models.description import DESCRIPTION, read_description
from team_code.models.ensemble import ENSEMBLE, Ensemble, learnt_by
from team_code.models.fitting import validation_scores
from team_code.models.folder import check_destination, open_model, save_model
from team_code.models.model import Model
from team_code.models.predictions import Predictions, on_common_records, trained_on, training_table
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.running.gathering import check_some_labelled, labelled_records
from team_code.running.held_out import predictions_for

FEWEST_RECORDS = 100  # With fewer, the weights are poorly known.


def ensemble(
    folders: Sequence[Path],
    output: Path,
    code: MethodNames = None,
    device: str = "auto",
    data: Path | None = None,
    table: Path | None = None,
    read_options: ReadOptions = NO_OPTIONS,
) -> Model:
    """Fit and save the ensemble: on the members' validation predictions or, with `data`, on that folder."""
    check_folders(folders, output)
    members = [open_model(folder, device, code) for folder in folders]
    for folder, member in zip(folders, members, strict=True):
        if (member.classes, member.class_set.exclusive) != (
            members[0].classes,
            members[0].class_set.exclusive,
        ):
            raise InputError(
                f"{folder}: has the classes {member.class_set.name}, and {folders[0]} has "
                f"{members[0].class_set.name}. Train the members with the same --classes."
            )
    if data:
        entries, labels = labelled_records(data, table)
        check_some_labelled(data, labels, members[0].class_set)
        tables = [predictions_for(member, entries, labels, read_options) for member in members]
    else:
        tables = list(map(saved_predictions, folders, members))
    check_held_out(folders, members, tables, data)
    model = fit_ensemble(members, common_predictions(folders, tables), [str(folder) for folder in folders])
    save_model(model, output)
    return model


def check_folders(folders: Sequence[Path], output: Path) -> None:
    if len(folders) < 2:
        raise InputError("an ensemble needs two or more models, and then the folder to save it in.")
    check_destination(output)
    # With the last argument forgotten, a member would stand in its place.
    if (output / DESCRIPTION).is_file() and read_description(output).get("method") != ENSEMBLE:
        raise InputError(
            f"{output}: holds a trained model. End the command with a new folder for the ensemble."
        )
    if output.resolve() in [folder.resolve() for folder in folders]:
        raise InputError(
            f"{output}: is one of the members. End the command with a new folder for the ensemble."
        )


def saved_predictions(folder: Path, member: Model) -> Predictions:
    if "validation" not in member.tables:
        raise InputError(
            f"{folder}: has no validation predictions. Train it again with a validation_share above 0, or "
            "give --data, a folder of records that no member trained on."
        )
    return Predictions.from_csv(member.tables["validation"], member.classes)


def check_held_out(
    folders: Sequence[Path], members: Sequence[Model], tables: Sequence[Predictions], data: Path | None
) -> None:
    """A member is overconfident on the records that it trained on, and would get too much weight for that."""
    records = {fingerprint for table in tables for fingerprint in table.fingerprints.tolist()}
    for folder, member in zip(folders, members, strict=True):
        if "training" not in member.tables:
            log.warning(
                "%s: does not list the records that it trained on. Make sure that these are others.", folder
            )
        elif seen := records & trained_on(member.tables["training"]):
            whose = f"the records in {data}" if data else "the other members' validation records"
            raise InputError(
                f"{folder}: trained on {len(seen)} of {whose}, so no weights can be fitted on those. "
                "Train the members on the same records with the same "
                "--split-seed, or give other records with --data."
            )


def common_predictions(folders: Sequence[Path], tables: Sequence[Predictions]) -> list[Predictions]:
    tables = on_common_records(tables)
    if len(tables[0].names) < 2:
        raise InputError(
            "the members have no validation records in common. Give --data, a folder of records that no "
            "member trained on."
        )
    for folder, table in zip(folders, tables, strict=True):
        if not np.array_equal(table.truth, tables[0].truth):
            raise InputError(f"{folder}: was validated on other labels than {folders[0]}. Give --data.")
    if len(tables[0].names) < FEWEST_RECORDS:
        log.warning("the weights are fitted on only %d records, so they are uncertain.", len(tables[0].names))
    return tables


def fit_ensemble(members: Sequence[Model], tables: Sequence[Predictions], names: Sequence[str]) -> Model:
    truth, classes = tables[0].truth, members[0].class_set
    findings, coded = (
        np.array([each.probabilities for each in tables]),
        np.array([each.coded for each in tables]),
    )
    learnt, known = learnt_by(members), tables[0].known
    kept = useful_members(truth, coded, learnt, known)
    method = Ensemble(Options(), classes, [members[each] for each in kept])
    examples = tuple(np.max([member.examples for member in method.members], axis=0).tolist())
    model, predictions, weights = (
        Model(ENSEMBLE, "compact", method, examples),
        tables[kept[0]],
        np.zeros(len(names)),
    )
    weights[kept] = 1
    if len(kept) > 1:
        stack = fit_stack(truth, coded[kept], learnt[kept], known)
        method.facts, weights[kept] = stack.to_json(), stack.weights
        # The ensemble's own validation predictions are each made with weights fitted on the other records.
        shown, labelled = map(
            model.possible, out_of_fold(truth, findings[kept], coded[kept], learnt[kept], known)
        )
        method.tune(truth, labelled * known)
        predictions = replace(predictions, probabilities=shown, coded=labelled, labels=model.decide(labelled))
    seen = [each for member in method.members for each in trained_on(member.tables.get("training", ""))]
    return replace(
        model,
        training={
            "members": [
                {"model": Path(name).resolve().name, "weight": weight}
                for name, weight in zip(names, weights.tolist(), strict=True)
            ],
            "cut_short": [note for member in method.members for note in member.training.get("cut_short", ())],
        },
        validation=validation_scores(predictions.tally(classes)),
        tables={"validation": predictions.to_csv(classes.classes)}
        | ({"training": training_table(seen)} if seen else {}),
    )
