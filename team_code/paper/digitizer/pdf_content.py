"""The lines and the words that a PDF's page draws, in millimetres from its top left corner as it is shown."""

import ctypes
from typing import NamedTuple

import numpy as np
import pypdfium2
import pypdfium2.raw as pdfium
from numpy.typing import NDArray

MM_PER_POINT = 25.4 / 72
MOST_POINTS, MOST_CHARACTERS = 1_500_000, 30_000  # A page with more is read from its pixels.
JOINED_MM = 0.002


class Word(NamedTuple):
    text: str
    x: float  # Of its middle.
    y: float


def shown_view(page: pypdfium2.PdfPage, turns: int) -> NDArray:
    """The matrix from a row (x, y, 1) in the PDF's own space to (x, y), after `turns` more to the right."""
    left, bottom, right, top = page.get_bbox()
    views = (
        [[1, 0], [0, -1], [-left, top]],
        [[0, 1], [1, 0], [-bottom, -left]],
        [[-1, 0], [0, 1], [right, -bottom]],
        [[0, -1], [-1, 0], [top, right]],
    )
    return np.array(views[(page.get_rotation() // 90 + turns) % 4]) * MM_PER_POINT


def drawn_lines(page: pypdfium2.PdfPage) -> list[NDArray]:
    """The stroked lines, as rows of (x, y, 1) in the PDF's own space. Pieces that touch are joined."""
    pieces: list[list[NDArray]] = []
    views, points = [np.eye(3)], 0
    for item in page.get_objects(filter=[pdfium.FPDF_PAGEOBJ_PATH, pdfium.FPDF_PAGEOBJ_FORM], max_depth=8):
        a, b, c, d, e, f = item.get_matrix().get()
        view = np.array([[a, b, 0], [c, d, 0], [e, f, 1]]) @ views[item.level]
        if item.type == pdfium.FPDF_PAGEOBJ_FORM:
            views[item.level + 1 :] = [view]
        elif is_stroked(item):
            if (points := points + pdfium.FPDFPath_CountSegments(item)) > MOST_POINTS:
                return []
            for line in subpaths(item):
                line = line @ view
                if pieces and np.abs(line[0] - pieces[-1][-1][-1]).max() * MM_PER_POINT < JOINED_MM:
                    pieces[-1].append(line[1:])
                else:
                    pieces.append([line])
    return [line for parts in pieces if np.isfinite(line := np.concatenate(parts)).all()]


def is_stroked(path: pypdfium2.PdfObject) -> bool:
    fill, stroked = ctypes.c_int(), ctypes.c_int()
    return bool(pdfium.FPDFPath_GetDrawMode(path, fill, stroked) and stroked.value)


def subpaths(path: pypdfium2.PdfObject) -> list[NDArray]:
    x, y, handle = ctypes.c_float(), ctypes.c_float(), path.raw
    lines: list[list[tuple[float, float, float]]] = []
    controls = []
    for index in range(pdfium.FPDFPath_CountSegments(handle)):
        segment = pdfium.FPDFPath_GetPathSegment(handle, index)
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        kind, point = pdfium.FPDFPathSegment_GetType(segment), (x.value, y.value, 1.0)
        if kind == pdfium.FPDF_SEGMENT_MOVETO or not lines:
            lines.append([point])
        elif kind == pdfium.FPDF_SEGMENT_BEZIERTO:
            controls.append(point)
            if len(controls) == 3:
                lines[-1] += along_curve(np.array([lines[-1][-1], *controls]))
                controls = []
        else:
            lines[-1].append(point)
    return [np.array(line) for line in lines if len(line) > 1]


def along_curve(corners: NDArray) -> list[tuple[float, float, float]]:
    t = np.linspace(0, 1, 9)[1:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return [tuple(point) for point in (weights @ corners).tolist()]


def printed_words(page: pypdfium2.PdfPage, view: NDArray) -> list[Word]:
    """By where the letters stand, since the order in the file is often not the order on the page."""
    text = page.get_textpage()
    words: list[tuple[str, NDArray]] = []  # With the corners of each one's box.
    is_open = False
    for index in range(min(text.count_chars(), MOST_CHARACTERS)):
        character = chr(min(pdfium.FPDFText_GetUnicode(text, index), 0x10FFFF))
        if character.isspace() or not character.isprintable():
            is_open = False
            continue
        left, bottom, right, top = text.get_charbox(index, loose=True)
        box = np.sort(np.array([[left, bottom, 1], [right, top, 1]]) @ view, axis=0)
        if is_open:
            word, earlier = words[-1]
            height = earlier[1, 1] - earlier[0, 1]
            is_open = (
                -height < box[0, 0] - earlier[1, 0] < 0.3 * height
                and abs(box[1, 1] - earlier[1, 1]) < height / 2
            )
        if is_open:
            words[-1] = word + character, np.array([earlier[0], box[1]])
        else:
            words.append((character, box))
        is_open = True
    return [Word(word, *box.mean(axis=0).tolist()) for word, box in words]


def as_text_lines(words: list[Word]) -> list[str]:
    lines: list[list[Word]] = []
    for word in sorted(words, key=lambda word: word.y):
        if lines and word.y - lines[-1][0].y < 1.2:
            lines[-1].append(word)
        else:
            lines.append([word])
    return [" ".join(word.text for word in sorted(line, key=lambda word: word.x)) for line in lines]
