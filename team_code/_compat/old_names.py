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
    **moved("workflows", "_compat", "classify_many read_ahead"),
    "workflows.hooks": "challenges.hooks",
    "workflows.leaderboard": "workflows.report",
    "workflows.model_folder": "models.folder",
    **moved("workflows", "models", "explain fine_tuning fitting model settings"),
    **moved("workflows", "running", "allocator gathering preparing workers"),
    **moved("workflows", "tools", "fit_quality fit_reversal train_segmenter"),
}

# For each of today's modules, the names that it has lost, and where each is now.
NAMES = {
    "_compat.classify_many": {
        **now_in("reports.readings", "as_table row_of"),
        **now_in("running.batches", "MOST_WORKERS"),
        **now_in("running.sources", "find_sources path_of"),
        **now_in("workflows.classify", "BATCH_COST PAGE_COST WORKER_COST"),
    },
    "_compat.read_ahead": {
        **now_in("running.ordered_map", "IDLE_SECONDS MOST_AHEAD_BYTES locked"),
        **now_in("running.workers", "ONE_THREAD start_worker"),
    },
    "_compat.stepwise.checks": now_in("_compat.constants", "QUIET_MV"),
    "_compat.stepwise.grid": now_in("_compat.constants", "FLAT_MM"),
    "clinical.criterion": now_in("_compat.evidence", "measured_part"),
    "features.measurements": {
        **now_in("_compat.signals", "measure measure_with_beat"),
        **now_in("clinical.measurements", "Measurements ROWS"),
    },
    "features.median_beat": now_in("_compat.signals", "Beats overlay_beats"),
    "features.rhythm": now_in("_compat.signals", "measure_atria measure_ectopy measure_timing rr_intervals"),
    "features.waves": now_in("_compat.signals", "measure_waves"),
    "learning.calibration": {"PULL": "learning.calibration:PENALTY"},
    "learning.loop": {
        **now_in("_compat.loop", "Trainer fit"),
        "Lesson": "learning.loop:TrainingTask",
        "Position": "learning.loop:TrainingState",
    },
    "learning.ranks": {"agree": "learning.ranks:broadcast"},
    "methods.fusion.augment": {
        **now_in("methods.shared.augment", "MOST_GAIN MOST_LEAD_GAIN MOST_NOISE_MV MOST_WANDER_MV"),
        **now_in("methods.shared.augment", "UNKNOWN_PATIENT_SHARE like_another_device"),
    },
    "methods.fusion.examples": {
        **now_in("_compat.constants", "OVERLAP"),
        **now_in("methods.shared.windows", "FLAT_MV LIMB_SUMS limb_weights"),
    },
    "methods.fusion.method": {
        **now_in("_compat.constants", "CROP"),
        **now_in("methods.shared.method", "FEWEST_TO_CALIBRATE TRANSIENT"),
    },
    "methods.inputs": now_in("records.standard_leads", "LIMIT_MV assumed_leads standard_leads"),
    "methods.per_disease": {
        "Panel": "methods.per_disease:DiseaseNetworks",
        "verdict": "methods.per_disease:binary_head",
    },
    "methods.shared.targets": {
        **now_in("methods.shared.heads", "NOT_SINUS SINUS_BRADYCARDIA"),
        "DOUBT": "methods.shared.source_groups:LARGEST_SCALE",
        "GATE_WEIGHT": "methods.shared.heads:SOURCE_LOSS_WEIGHT",
        "Habits": "methods.shared.heads:OutputHeads",
        "teaching": "methods.shared.targets:training_targets",
    },
    "models.explain": {"IDLE_SHARE": "models.explain:RESTORED_SHARE"},
    "models.folder": now_in("_compat.model_folder", "check_supported saved_options"),
    "paper.digitize": {
        **now_in("_compat.constants", "LEAST_SIDE"),
        **now_in("_compat.stepwise.page", "ENOUGH_NAMES check_order choose_scale length_doubts read_page"),
        **now_in("paper.digitizer.joining", "UNREADABLE"),
        **now_in("paper.digitizer.scale", "USUAL_GAINS"),
    },
    "paper.digitizer.tracing": now_in(
        "paper.digitizer.path_search", "INK_STEP PAPER_STEP REACH best_paths by_cell"
    ),
    "paper.drawing": now_in(
        "paper.drawing.page", "A4_MM Colour FRACTION_BITS MM_PER_INCH PRINT_WIDTH_MM ROW_MM"
    ),
    "paper.training.tiles": now_in("paper.training.lettering", "FONT_FILES"),
    "records.folders.listing": now_in("_compat.records", "Listing list_folder"),
    "records.formats.dicom": now_in("_compat.records", "is_dicom"),
    "records.formats.matlab": now_in("_compat.records", "read_matlab_facts"),
    "running.gathering": {
        **now_in("running.cache_sharing", "cache_key"),
        **now_in("running.training_blocks", "BLOCK_BYTES FEWEST_FOR_WORKERS MOST_EXAMPLES prepare_all"),
        **now_in("running.training_blocks", "thinned"),
    },
    "running.preparing": {
        **now_in("_compat.driver", "prepare_entry"),
        **now_in("_compat.sources", "digitized prepare_picture"),
        **now_in("methods.preparers", "FusionPreparer"),
    },
    "signals.batches": now_in("_compat.signals", "only_window"),
    "web.ecgs": now_in("_compat.sources", "ecgs_on_pages"),
    "workflows.classify": {
        **now_in("_compat.classify", "lead_faults measurements_of quality_warnings"),
        **now_in("_compat.sources", "classify_sheets read_ecg"),
        **now_in("interpretation.classes", "FEWEST_TO_TRUST classes_of knows_serious_findings learnt"),
        **now_in("interpretation.lead_notes", "assumptions missing_leads"),
        **now_in("interpretation.whole_record", "SECONDS_TO_CHOOSE_LEAD STRIPS_AT_ONCE classify_record"),
        **now_in("interpretation.whole_record", "read_leads read_strips record_classes"),
        **now_in("interpretation.whole_record", "with_cleanest_lead_first"),
    },
    "workflows.convert": now_in("_compat.sources", "read_labelled"),
    "workflows.cross_validate": now_in("_compat.cross_validation", "summary"),
    "workflows.digitize": {"NOTES_SUFFIX": "records.formats.paper_mark:CONFIDENCE_SUFFIX"},
    "workflows.embed": {"BATCH": "_compat.driver:FUSION_BATCH"},
    "workflows.predict": {
        **now_in("_compat.driver", "Batches FUSION_BATCH holds_fusion one_thread unchanged"),
        **now_in("running.batches", "BATCH BATCHES_PER_TORCH_WORKER BATCHES_PER_WORKER MOST_WORKERS"),
        **now_in("running.batches", "PAGE_BATCH"),
    },
}

# For each of today's modules whose classes have lost members, the function that gives them back.
MEMBERS = {
    "features.median_beat": "_compat.members:restore_beat_batch",
    "interpretation.diagnosis": "_compat.evidence:restore_diagnosis",
    "methods.fusion.method": "_compat.members:restore_fusion",
    "methods.network_method": "_compat.members:restore_network_method",
    "methods.per_disease": "_compat.members:restore_per_disease",
}
