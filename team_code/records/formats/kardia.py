"""AliveCor's .atc files, as version 1.7 of its ATC File Format Specification lays them out."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.assembly import assemble
from team_code.records.facts import Facts
from team_code.records.formats.joining import Trace, join_traces
from team_code.records.limits import parsing, read_bytes
from team_code.records.record import LEADS, Record
from team_code.records.units import ReadOptions

_SIGNATURE, _FIRST_BLOCK, _MAX_BYTES = b"ALIVE\0\0\0", 12, 2**26
_LEAD_BLOCKS = {f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", LEADS, strict=True)}
_SIGNED_16_BITS = 1


def starts_as_atc(start: bytes) -> bool:
    return start.startswith(_SIGNATURE)


def read_atc(path: Path, options: ReadOptions) -> Record:
    content = read_bytes(path, _MAX_BYTES)
    with parsing(path, "Kardia"):
        if not starts_as_atc(content):
            raise ValueError("it lacks the signature")
        blocks, warnings = {}, []
        for name, body, intact in _blocks(content):
            blocks[name] = body
            if not intact:
                warnings.append(
                    warning_of("wrong_checksum", "the file was edited or damaged after it was recorded")
                )
        if b"fmt " not in blocks:
            raise ValueError("it has no format block")
        storage, rate, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
        if storage != _SIGNED_16_BITS or not nanovolts:
            raise InputError("its samples are not calibrated 16-bit numbers. Export it as EDF.", origin=path)
        traces = [
            Trace(lead, np.frombuffer(blocks[name], "<i2") * np.float32(nanovolts / 1e6), rate)
            for name, lead in _LEAD_BLOCKS.items()
            if name in blocks
        ]
    signal, names, rate = join_traces(path, traces)
    return assemble(path, signal, names, rate, Facts(), warnings, options, [f"{nanovolts} nV"])


def _blocks(content: bytes) -> Iterator[tuple[bytes, bytes, bool]]:
    """The name and body of each block that is needed, and whether its checksum holds."""
    start = _FIRST_BLOCK
    while start < len(content):
        name, size = struct.unpack_from("<4sI", content, start)
        end = start + 8 + size
        if end + 4 > len(content):
            raise ValueError("it is cut short")
        if name == b"fmt " or name in _LEAD_BLOCKS:
            block, checksum = content[start:end], int.from_bytes(content[end : end + 4], "little")
            # The specification says both "cyclic sum" and CRC32.
            yield name, block[8:], checksum in (sum(block) % 2**32, zlib.crc32(block))
        start = end + 4
