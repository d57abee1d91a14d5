"""Matching the cells of a label table to a folder's records."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence

from team_code.records.labels.cells import whole

PTBXL_NAME = re.compile(r"(\d{5})_[lh]r")
_PTBXL_IN_THE_CHALLENGE = re.compile(r"hr(\d{5})")
_FILE_SUFFIX = re.compile(
    r"\.(hea|mat|dat|csv|tsv|txt|dcm|dicom|edf|bdf|xml|scp|ecg|ishne|mwf|mfer|atc|json|np[yz]|h5|hdf5"
    r"|png|jpe?g|tiff?|pdf|webp|bmp|gif|hei[cf])$"
)


class RecordNames:
    """Matches a table's cells to records, by name or by the end of a path, ignoring case."""

    def __init__(self, files: Sequence[str]) -> None:
        self._files: dict[str, list[str]] = defaultdict(list)
        for file in files:
            name = _FILE_SUFFIX.sub("", file.casefold()).rpartition("/")[2]
            self._files[whole(name)].append(file)
            if ptbxl := PTBXL_NAME.fullmatch(name) or _PTBXL_IN_THE_CHALLENGE.fullmatch(name):
                self._files[whole(ptbxl[1])].append(file)

    def find(self, cell: str) -> list[str]:
        *folders, name = cell.strip("'#").casefold().replace("\\", "/").split("/")
        stem = _FILE_SUFFIX.sub("", name)
        files = self._files.get(whole(stem), [])
        if len(files) < 2:
            return files

        def likeness(file: str) -> tuple[int, bool, bool, bool]:
            *own_folders, own_name = file.casefold().split("/")
            shared = len(os.path.commonprefix([folders[::-1], own_folders[::-1]]))
            whole_path = shared == len(own_folders)
            return shared, whole_path, own_name == name, _FILE_SUFFIX.sub("", own_name) == stem

        best = max(map(likeness, files))
        return [file for file in files if likeness(file) == best]
