"""Every name that has changed since a release. All are relative to `team_code`."""


def moved(old: str, new: str, names: str) -> dict[str, str]:
    """Modules that went from one package to another."""
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


def now_in(module: str, names: str) -> dict[str, str]:
    """Functions, classes and constants that went to another module."""
    return {name: f"{module}:{name}" for name in names.split()}


# Each moved module or package by its old name. A package takes its modules with it.
MODULES = {
    "moved": "_compat.moved",
    "cli.reading": "cli.signal_flags",
    "methods.fusion.habits": "methods.shared.targets",
    **moved("methods.fusion", "methods.shared", "heads source_groups targets"),
    "paper.reading": "paper.digitizer",
    "paper.stepwise": "_compat.stepwise",
    **moved("paper", "_compat.stepwise", "arrangement checks grid legends transcript"),
    **moved("paper", "paper.digitizer", "lattice marks overlay segmenter tracing"),
    **moved("paper", "paper.drawing", "photo strips"),
    **moved("paper", "paper.training", "tiles wear"),
    "reading": "interpretation",
    "records.columns": "_compat.plain_columns",
    "records.formats.plain_columns": "_compat.plain_columns",
    "records.label_tables": "records.labels.tables",
    **moved("records", "records.folders", "added_labels entry listing"),
    **moved("records", "records.formats", "dicom edf exports header matlab matlab5 signal_files titles"),
    **moved("records", "records.formats", "wfdb_records"),
    **moved("records", "records.labels", "classes diagnoses findings"),
    **moved("signals", "features", "measurements median_beat rhythm waves"),
    "workflows.hooks": "challenges.hooks",
    "workflows.leaderboard": "workflows.report",
    "workflows.model_folder": "models.folder",
    **moved("workflows", "models", "explain fine_tuning fitting model settings"),
    **moved("workflows", "running", "allocator gathering preparing read_ahead workers"),
    **moved("workflows", "tools", "fit_quality fit_reversal train_segmenter"),
}

# For each of today's modules, the names that it has lost, and where each is now.
NAMES = {
    "_compat.stepwise.checks": now_in("_compat.constants", "QUIET_MV"),
    "_compat.stepwise.grid": now_in("_compat.constants", "FLAT_MM"),
    "features.measurements": now_in("_compat.signals", "measure measure_with_beat")
    | now_in("clinical.measurements", "Measurements ROWS"),
    "features.median_beat": now_in("_compat.signals", "Beats overlay_beats"),
    "features.rhythm": now_in("_compat.signals", "measure_atria measure_ectopy measure_timing rr_intervals"),
    "features.waves": now_in("_compat.signals", "measure_waves"),
    "learning.calibration": {"PULL": "learning.calibration:PENALTY"},
    "learning.loop": now_in("_compat.loop", "Trainer fit")
    | {"Lesson": "learning.loop:TrainingTask", "Position": "learning.loop:TrainingState"},
    "learning.ranks": {"agree": "learning.ranks:broadcast"},
    "methods.fusion.augment": now_in("methods.shared.augment", "MOST_GAIN MOST_LEAD_GAIN MOST_NOISE_MV")
    | now_in("methods.shared.augment", "MOST_WANDER_MV UNKNOWN_PATIENT_SHARE like_another_device"),
    "methods.fusion.examples": now_in("methods.shared.windows", "FLAT_MV LIMB_SUMS limb_weights")
    | now_in("_compat.constants", "OVERLAP"),
    "methods.fusion.method": now_in("_compat.constants", "CROP")
    | now_in("methods.shared.method", "FEWEST_TO_CALIBRATE TRANSIENT"),
    "methods.shared.targets": {
        **now_in("methods.shared.heads", "NOT_SINUS SINUS_BRADYCARDIA"),
        "DOUBT": "methods.shared.source_groups:LARGEST_SCALE",
        "GATE_WEIGHT": "methods.shared.heads:SOURCE_LOSS_WEIGHT",
        "Habits": "methods.shared.heads:OutputHeads",
        "teaching": "methods.shared.targets:training_targets",
    },
    "methods.inputs": now_in("records.standard_leads", "LIMIT_MV assumed_leads standard_leads"),
    "methods.per_disease": {
        "Panel": "methods.per_disease:DiseaseNetworks",
        "verdict": "methods.per_disease:binary_head",
    },
    "models.explain": {"IDLE_SHARE": "models.explain:RESTORED_SHARE"},
    "paper.digitize": now_in("_compat.stepwise.page", "check_order choose_scale length_doubts read_page")
    | now_in("_compat.stepwise.page", "ENOUGH_NAMES")
    | now_in("_compat.constants", "LEAST_SIDE")
    | now_in("paper.digitizer.joining", "UNREADABLE")
    | now_in("paper.digitizer.scale", "USUAL_GAINS"),
    "paper.digitizer.tracing": now_in("paper.digitizer.path_search", "INK_STEP PAPER_STEP REACH")
    | now_in("paper.digitizer.path_search", "best_paths by_cell"),
    "paper.drawing": now_in(
        "paper.drawing.page", "A4_MM Colour FRACTION_BITS MM_PER_INCH PRINT_WIDTH_MM ROW_MM"
    ),
    "paper.training.tiles": now_in("paper.training.lettering", "FONT_FILES"),
    "records.folders.listing": now_in("_compat.records", "list_folder"),
    "records.formats.dicom": now_in("_compat.records", "is_dicom"),
    "records.formats.matlab": now_in("_compat.records", "read_matlab_facts"),
    "running.preparing": now_in("_compat.driver", "prepare_entry"),
    "signals.batches": now_in("_compat.signals", "only_window"),
    "workflows.classify": now_in("_compat.classify", "lead_faults measurements_of quality_warnings")
    | now_in("interpretation.classes", "FEWEST_TO_TRUST classes_of knows_serious_findings learnt")
    | now_in("interpretation.lead_notes", "assumptions missing_leads")
    | now_in(
        "interpretation.whole_record", "SECONDS_TO_CHOOSE_LEAD STRIPS_AT_ONCE classify_record read_leads"
    )
    | now_in("interpretation.whole_record", "read_strips record_classes with_cleanest_lead_first"),
    "workflows.predict": now_in("_compat.driver", "Batches one_thread unchanged"),
}

# For each of today's modules whose classes have lost members, the function that gives them back.
MEMBERS = {
    "features.median_beat": "_compat.members:restore_beat_batch",
    "methods.fusion.method": "_compat.members:restore_fusion",
    "methods.network_method": "_compat.members:restore_network_method",
    "methods.per_disease": "_compat.members:restore_per_disease",
}

for _part in ("a", "b"):
    if (_path := __import__("pathlib").Path(__file__).with_name(f"old_names_{_part}.py")).exists():
        _more: dict = {}
        exec(_path.read_text(), _more)
        MODULES |= _more.get("MODULES", {})
        MEMBERS |= _more.get("MEMBERS", {})
        for _module, _names in _more.get("NAMES", {}).items():
            NAMES[_module] = NAMES.get(_module, {}) | _names
