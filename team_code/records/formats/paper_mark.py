"""How a file says that its record was digitised from paper."""

import os
import re
from pathlib import Path

PAPER_NOTE = "Digitised from paper"  # A header's comment, or a cell among a table's notes.
CONFIDENCE_SUFFIX = ".confidence.json"

_PAPER_COMMENT = re.compile(rf"# ?{PAPER_NOTE}\s*$", re.MULTILINE)


def has_paper_comment(header: str) -> bool:
    return PAPER_NOTE in header and bool(_PAPER_COMMENT.search(header))


def has_confidence_file(path: Path) -> bool:
    """Whether the digitiser's confidences lie beside a record. Up to 0.2.0 it left no other mark."""
    return os.path.exists(path.with_suffix(CONFIDENCE_SUFFIX))
