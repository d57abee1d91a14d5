"""Reading the words that the segmenter found, with the recognition model that RapidOCR ships.

RapidOCR's own pipeline is not used: its import and its text detector each take as long as a whole page.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import onnxruntime
import rapidocr
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.paper.digitizer.marks import NAME_CLASSES, PX_PER_MM, WORDS, Marks
from team_code.paper.digitizer.printed import Printed, parse_printed
from team_code.paper.images import Pixels

LINE_HEIGHT = 48  # The model's.
SQUEEZE = 0.75  # It reads narrow letters as well, and sooner.
MOST_COLUMNS = 6000  # Of the model's input for one page, which bounds the time.
LONGEST_LABEL_MM = 45  # A heart rate and its label are no wider.


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


@cache
def recogniser() -> tuple[onnxruntime.InferenceSession, list[str]]:
    """The model, and the character of each of its outputs."""
    folder = Path(rapidocr.__file__).with_name("models")
    if not (models := sorted(folder.glob("*_rec_*.onnx"))):
        raise InputError("lacks RapidOCR's model. Install rapidocr again.", origin=folder)
    onnxruntime.disable_telemetry_events()  # in case the caller imported it before twelvelead
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = onnxruntime.InferenceSession(models[0], options, ["CPUExecutionProvider"])
    return session, ["", *session.get_modelmeta().custom_metadata_map["character"].splitlines(), " "]


def read_printed(page: Pixels, marks: Marks) -> Printed:
    """The settings are mostly at the foot and the rate at the head, so those lines are read first."""
    lines = text_lines(list(word_boxes(page, marks)))
    foot = [line for line in lines if line[0].top > 0.6 * len(page)]
    texts, printed, columns = [], Printed(), 0
    for line in foot[::-1] + lines[: len(lines) - len(foot)]:
        has_scale = printed.speed and printed.gain
        if has_scale and printed.heart_rate:
            break
        words = []
        for box in line:
            if columns < MOST_COLUMNS and not (
                has_scale and box.right - box.left > LONGEST_LABEL_MM * PX_PER_MM
            ):
                crop = as_input(page, box)
                columns += crop.shape[1]
                words.append(recognise(crop))
        texts.append(" ".join(words))
        printed = parse_printed(texts)
    return printed


def word_boxes(page: Pixels, marks: Marks) -> Iterator[Box]:
    """Runs of words. The marks are too coarse to part close lines, so the ink does that."""
    worded = (marks.names[NAME_CLASSES.index(WORDS)] > 0.3).astype(np.uint8)
    joined = cv2.morphologyEx(worded, cv2.MORPH_CLOSE, np.ones((1, 7), np.uint8))
    for left, top, width, height, area in cv2.connectedComponentsWithStats(joined)[2][1:] * PX_PER_MM:
        if area < 6 * PX_PER_MM or width < 3 * PX_PER_MM:
            continue
        right, bottom = left + width + 2 * PX_PER_MM, top + height + PX_PER_MM // 2
        left, top = max(left - 2 * PX_PER_MM, 0), max(top - PX_PER_MM // 2, 0)
        grey = page[top:bottom, left:right].max(axis=2)  # A coloured grid is pale in one channel.
        ink = cv2.threshold(grey, 0, 1, cv2.THRESH_BINARY_INV + cv2.THRESH_OTSU)[1]
        # Letters have many edges along a row of pixels, and a ruled line has few.
        edges = cv2.blur((ink[:, 1:] != ink[:, :-1]).sum(axis=1, dtype=np.float32), (1, 3)).ravel()
        is_text = edges > edges.min() + 0.15 * np.ptp(edges)
        for first, last in np.flatnonzero(np.diff(is_text, prepend=False, append=False)).reshape(-1, 2):
            if PX_PER_MM < last - first < 8 * PX_PER_MM:
                inked = np.flatnonzero(ink[first:last].any(axis=0))
                for run in np.split(inked, np.flatnonzero(np.diff(inked) > 6 * PX_PER_MM) + 1):
                    if len(run) > PX_PER_MM:
                        yield Box(left + run[0], top + first, left + run[-1] + 1, top + last)


def text_lines(boxes: list[Box]) -> list[list[Box]]:
    """From the top, and each from the left."""
    lines: list[list[Box]] = []
    for box in sorted(boxes, key=lambda box: box.top + box.bottom):
        if lines and (box.top + box.bottom) / 2 < lines[-1][0].bottom:
            lines[-1].append(box)
        else:
            lines.append([box])
    return [sorted(line) for line in lines]


def as_input(page: Pixels, box: Box) -> NDArray:
    pad = max((box.bottom - box.top) // 3, 4)
    crop = page[max(box.top - pad, 0) : box.bottom + pad, max(box.left - pad, 0) : box.right + pad]
    width = max(round(crop.shape[1] * LINE_HEIGHT / len(crop) * SQUEEZE), 16)
    grey = cv2.resize(crop.max(axis=2), (width, LINE_HEIGHT)).astype(np.float32)
    return 2 * (grey - grey.min()) / (np.ptp(grey) + 1) - 1


def recognise(line: NDArray) -> str:
    session, characters = recogniser()
    [[scores]] = session.run(None, {session.get_inputs()[0].name: np.tile(line, (1, 3, 1, 1))})
    best = scores.argmax(axis=1)
    return "".join(characters[index] for index in best[np.diff(best, prepend=0) != 0])
