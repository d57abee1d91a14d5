"""Knowing when prepared records can be used again: by a resumed run, or by another run."""

import hashlib
import shutil
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from team_code.errors import InputError, log
from team_code.learning.cache import Cache, is_whole
from team_code.learning.run import Run
from team_code.methods.method import Method
from team_code.methods.own.code import Code
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.gathering import fill_cache


def digest_of(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def cache_key(
    method: Method[Any], entries: Sequence[Entry], reading: ReadOptions, code: Code | None = None
) -> str:
    """A digest that changes with any record's files, their preparation, or the package's code."""
    preparation = method.preparation()
    if not type(method).__module__.startswith("team_code."):
        # A user's subclass may prepare in its own way, whatever the class that it inherits from says.
        preparation = Method.preparation(method), code and code.to_json()
    digest = hashlib.sha256(repr((preparation, reading)).encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    for entry in entries:
        digest.update(repr((entry.key, entry.age, entry.sex)).encode())
        with suppress(OSError, InputError):
            for status in (path.stat() for path in entry.files()):
                digest.update(
                    repr((status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)).encode()
                )
    return digest.hexdigest()[:16]


def prepared_cache(
    own: Path,
    shared: Path | None,
    method: Method[Any],
    entries: Sequence[Entry],
    read_options: ReadOptions,
    run: Run,
) -> Path:
    """The file of prepared records: `shared` if there is one, which is filled only once, or else `own`."""
    if is_whole(own):
        return own
    if shared is None:
        fill_cache(own, method, entries, read_options, run)
        return own
    shared.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(shared.with_suffix(".lock")):  # Runs that start together wait for the first.
        if is_whole(shared) and has_all_records(shared, len(entries)):
            log.info("using the prepared records in %s", shared)
            return shared
        fill_cache(shared, method, entries, read_options, run)
        if has_all_records(shared, len(entries)):
            return shared
        own.parent.mkdir(parents=True, exist_ok=True)
        return Path(
            shutil.move(shared, own)
        )  # The time limit cut it short, so it is of no use to another run.


def has_all_records(path: Path, count: int) -> bool:
    with closing(Cache(path)) as cache:
        return len(cache.notes["kept"]) + cache.notes["skipped"] == count
