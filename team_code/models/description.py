"""Reading a model folder's description and tables, which needs neither torch nor the model's code."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from team_code.errors import InputError

FORMAT_VERSION = 3
DESCRIPTION = "model.json"
TABLE_NAME = re.compile(r"(validation|training)-[0-9a-f]{16}\.csv")


def name_by_digest(kind: str, content: bytes, suffix: str) -> str:
    return f"{kind}-{hashlib.sha256(content).hexdigest()[:16]}{suffix}"


def read_description(folder: Path) -> dict[str, Any]:
    path = folder / DESCRIPTION
    if not path.is_file():
        cause = f"has no {DESCRIPTION}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder}: {cause}. Name a model folder whose training has finished.")
    with damage_in(path):
        saved = json.loads(path.read_bytes())
        check_version(saved, path)
    return saved


def check_version(saved: dict[str, Any], path: Path) -> None:
    if (version := saved["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, newer than this twelvelead's {FORMAT_VERSION}. "
            "Upgrade twelvelead."
        )


@contextmanager
def damage_in(path: Path) -> Iterator[None]:
    """Raise whatever a description's wrong content leads to as an InputError."""
    try:
        yield
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, RuntimeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(
            f"{path}: the model is damaged ({cause}). Copy it again, or train it again."
        ) from error


def read_tables(folder: Path, saved: dict[str, Any]) -> dict[str, str]:
    """The tables that are there unaltered. A model predicts without them, so a user may remove them."""
    tables = {}
    for kind, name in saved.get("tables", {}).items():
        if TABLE_NAME.fullmatch(name) and (folder / name).is_file():
            content = (folder / name).read_bytes().replace(b"\r\n", b"\n")  # Git may change the line ends.
            if name == name_by_digest(kind, content, ".csv"):
                tables[kind] = content.decode()
    return tables
