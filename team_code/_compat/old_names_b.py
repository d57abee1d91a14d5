"""Old names of the process plumbing, and of the code that turns a file into ECGs."""


def now_in(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


MODULES = {
    "workflows.classify_many": "_compat.classify_many",
    "workflows.read_ahead": "_compat.read_ahead",
}

NAMES = {
    "_compat.classify_many": now_in("reports.readings", "as_table row_of")
    | now_in("running.batches", "MOST_WORKERS")
    | now_in("running.sources", "find_sources path_of")
    | now_in("workflows.classify", "BATCH_COST PAGE_COST WORKER_COST"),
    "_compat.read_ahead": now_in("running.ordered_map", "IDLE_SECONDS MOST_AHEAD_BYTES locked")
    | now_in("running.workers", "ONE_THREAD start_worker"),
    "running.gathering": now_in("running.training_blocks", "BLOCK_BYTES FEWEST_FOR_WORKERS MOST_EXAMPLES")
    | now_in("running.training_blocks", "prepare_all thinned"),
    "running.preparing": now_in("methods.preparers", "FusionPreparer")
    | now_in("_compat.sources", "digitized prepare_picture"),
    "web.ecgs": now_in("_compat.sources", "ecgs_on_pages"),
    "workflows.classify": now_in("_compat.sources", "classify_sheets read_ecg"),
    "workflows.convert": now_in("_compat.sources", "read_labelled"),
    "workflows.digitize": {"NOTES_SUFFIX": "records.formats.paper_mark:CONFIDENCE_SUFFIX"},
    "workflows.embed": {"BATCH": "_compat.driver:FUSION_BATCH"},
    "workflows.predict": now_in("_compat.driver", "FUSION_BATCH holds_fusion")
    | now_in("running.batches", "BATCH BATCHES_PER_TORCH_WORKER BATCHES_PER_WORKER MOST_WORKERS PAGE_BATCH"),
}
