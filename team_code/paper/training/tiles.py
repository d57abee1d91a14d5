"""Random pieces of simulated ECG pages, with the answers that the segmenter learns from."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from team_code.paper.digitizer.marks import MASKS, NAME_CLASSES, OTHER_LEAD, PX_PER_MM, UPSIDE_DOWN, WORDS
from team_code.paper.drawing import polylines, stroke
from team_code.paper.layouts import INVERTED_AVR, MM_PER_MV, MM_PER_SECOND
from team_code.paper.training.lettering import fonts, lettering, random_phrase
from team_code.paper.training.wear import printed_and_worn
from team_code.records.record import LEADS, Signal

TILE_MM = 32
TILE = TILE_MM * PX_PER_MM
RATE = 500
INK_PX_PER_MM = 2 * PX_PER_MM
WHITE = (255, 255, 255)
LEFT, RIGHT = -4, TILE_MM + 4  # Traces run on beyond the tile.
OTHER_LEADS = ("V7", "V8", "V9", "V3R", "V4R", "V4r", "V3r")
UNSURE = -100  # The class of cells that the loss leaves out.
LINE, POINT, PULSE, BORDER = range(len(MASKS))


class Tile:
    """Ink at twice the segmenter's resolution, and the answers at its own. Positions are in mm.

    As on a page, the rows share their beats and their column border, so tall waves meet.
    """

    def __init__(self, random: Generator) -> None:
        self.random = random
        self.ink = np.zeros((2 * TILE, 2 * TILE), np.uint8)
        self.answers = np.zeros((len(MASKS), TILE, TILE), np.uint8)
        self.names = np.zeros((TILE_MM, TILE_MM), np.int64)
        self.pen = int(random.choice([1, 2, 3, 4, 5, 6], p=[0.21, 0.26, 0.21, 0.14, 0.11, 0.07]))
        self.mm_per_sample = MM_PER_SECOND / RATE * random.uniform(0.8, 1.3) * (1 + (random.random() < 0.1))
        self.gain = MM_PER_MV * np.exp(random.normal(0.2, 0.4))
        self.record, self.moment, self.kind = random.random(3)
        self.cut = random.uniform(4, TILE_MM - 4)
        self.gap = random.uniform(0, 1.5) * (random.random() < 0.3)
        self.separator_seed = int(random.integers(2**31))
        self.pacing = random.uniform(0, TILE_MM, 2) if random.random() < 0.08 else np.empty(0)

    def draw(self, x: Sequence | NDArray, y: Sequence | NDArray, pen: int, answer: int | None = None) -> None:
        x, y = np.asarray(x), np.asarray(y)
        stroke(self.ink, polylines(x * INK_PX_PER_MM - 0.5, y * INK_PX_PER_MM - 0.5), WHITE, pen + 0.5)
        if answer is not None:
            stroke(self.answers[answer], polylines(x * PX_PER_MM - 0.5, y * PX_PER_MM - 0.5), WHITE)

    def millivolts(self, leads: Sequence[Signal], x: NDArray) -> NDArray:
        random = self.random
        record = np.atleast_2d(leads[int(self.record * len(leads))])
        first = self.moment * (record.shape[1] - (RIGHT - LEFT) / self.mm_per_sample - 1)
        samples = (first + (x - LEFT) / self.mm_per_sample).astype(int)
        wave = record[random.integers(len(record)), samples].astype(float)
        wave -= np.median(wave)
        if random.random() < 0.2:  # Filtered until it is dead level between the beats.
            wave = gaussian_filter1d(wave - wave.clip(-0.08, 0.08), 2)
        else:
            wave += random.normal(0, 0.1) * np.sin(x / random.uniform(3, 20) + random.uniform(0, 7))
        if random.random() < 0.25:
            tremor = gaussian_filter1d(random.normal(size=len(x)), random.uniform(0.6, 2.5))
            wave += tremor * random.uniform(0.01, 0.07)
        return wave + random.normal(0, 0.6) * (np.abs(x[:, None] - self.pacing) < 0.07).any(axis=1)

    def trace(
        self, leads: Sequence[Signal], start: float, end: float, baseline: float
    ) -> tuple[float, float]:
        """Returns the y at which it begins and ends."""
        x = np.arange(start, end, self.mm_per_sample)
        y = baseline - self.millivolts(leads, x) * self.gain
        self.draw(x, y, self.pen, LINE)

        middles = (np.arange(TILE) + 0.5) / PX_PER_MM
        rows = np.interp(middles, x, y) * PX_PER_MM - 0.5
        # On a steep stroke the crossing cannot be placed as finely, so its mark is longer.
        spread = (1 + 0.12 * np.abs(np.gradient(rows))).astype(np.float32)
        distance = ((np.arange(TILE, dtype=np.float32)[:, None] - rows.astype(np.float32)) / spread).clip(
            -5, 5
        )
        point = 255 * np.exp(-0.5 * distance**2) * ((middles >= start) & (middles <= end))
        np.maximum(self.answers[POINT], point.astype(np.uint8), out=self.answers[POINT])
        return y[0], y[-1]

    def pulse(self, left: float, baseline: float, feet: tuple[bool, bool]) -> tuple[float, float]:
        """Returns where it begins and ends."""
        random = self.random
        width = random.choice([5, 2.5, 2, 10], p=[0.5, 0.2, 0.17, 0.13])
        height = random.choice([10, 5, 20], p=[0.8, 0.12, 0.08]) * random.uniform(0.95, 1.05)
        before, after = random.uniform(0, 2.5, 2) * (random.random(2) < 0.7) * feet
        lean = random.choice([0, 0.1, 0.3], p=[0.6, 0.3, 0.1])
        # A step down to half height shows that the chest leads have half the gain.
        step = 0.5 if width >= 5 and random.random() < 0.1 else 1
        x = left + np.array(
            [-before, 0, lean, width / 2, width / 2, width, width + lean, width + lean + after]
        )
        y = baseline - height * np.array([0, 0, 1, 1, step, step, 0, 0])
        self.draw(x, y, max(1, self.pen + int(random.integers(-1, 2))), PULSE)
        return x[0], x[-1]

    def separator(self, x: float, baseline: float) -> None:
        """A bar, two ticks, a dashed or dotted line, a rule across the rows, or nothing."""
        random = np.random.default_rng(self.separator_seed)
        kind, reach, width = random.integers(7), random.uniform(2, 7), 0.0
        pen = self.pen if random.random() < 0.5 else int(random.integers(1, 5))
        if kind == 0:
            width = int(random.choice([pen, int(random.integers(1, 13))]))
            self.draw([x, x], [baseline - reach, baseline + reach], int(width))
        elif kind == 1:
            for side in (-1, 1):
                self.draw([x, x], [baseline + side * reach / 3, baseline + side * reach], pen)
        elif kind == 2:
            step, share = random.uniform(0.6, 4), random.choice([0.3, 0.6])
            top, bottom = (LEFT, RIGHT) if random.random() < 0.6 else (baseline - reach, baseline + reach)
            for y in np.arange(top, bottom, step):
                self.draw([x, x], [y, y + step * share], pen)
        elif kind == 3:
            self.draw([x, x], [random.choice([LEFT, random.uniform(LEFT, 10)]), RIGHT], width := pen)
        across = np.abs((np.arange(TILE) + 0.5) / PX_PER_MM - x) - max(width / INK_PX_PER_MM, self.gap) / 2
        rows = np.abs((np.arange(TILE) + 0.5) / PX_PER_MM - baseline) < 3
        self.answers[BORDER, rows] = (255 * np.exp(-0.5 * (across.clip(0) * PX_PER_MM) ** 2)).astype(np.uint8)

    def row(self, leads: Sequence[Signal], baseline: float) -> None:
        random, kind, cut, gap = self.random, self.kind, self.cut, self.gap
        start: float | None = None  # Of a lead, whose name may then stand there.
        if kind < 0.38:
            self.trace(leads, LEFT, RIGHT, baseline)
        elif kind < 0.68:
            ends = self.trace(leads, LEFT, cut - gap / 2, baseline)[1]
            begins = self.trace(leads, start := cut + gap / 2, RIGHT, baseline + random.normal(0, 0.7))[0]
            if not gap and self.separator_seed % 3 == 0:  # The pen stays down between the leads.
                self.draw([cut, cut], [ends, begins], self.pen)
            self.separator(cut, baseline)
        elif kind < 0.85:
            # A foot that runs on into the trace cannot be told from it, so a pulse that touches has none.
            gap = random.uniform(0, 3) * (random.random() < 0.6)
            before, after = self.pulse(cut - 9, baseline, (True, gap > 0.4))
            self.trace(leads, start := min(after + gap, TILE_MM), RIGHT, baseline)
            if kind < 0.71 and before > 4:  # Each column has a pulse of its own.
                self.trace(leads, LEFT, before - random.uniform(0.5, 5), baseline)
        elif kind < 0.9:
            self.trace(leads, LEFT, max(self.pulse(cut, baseline, (gap > 0.4, True))[0] - gap, 0), baseline)
        elif kind < 0.95:
            self.trace(leads, LEFT, cut, baseline)
        else:
            self.trace(leads, start := cut, RIGHT, baseline)
        if start is not None and random.random() < 0.6:
            self.name(start + random.uniform(0, 5), baseline + random.choice([-2, -3, -6, 3, 5]))

    def write(self, text: str, x: float, y: float, turns: int = 0) -> NDArray:
        """Print text with its middle at (x, y). Returns its width and height."""
        random = self.random
        letters: NDArray = np.rot90(lettering(text, int(random.integers(len(fonts())))), turns)
        scale = random.uniform(1.6, 4) * INK_PX_PER_MM / 40 * np.array([random.uniform(0.55, 1.2), 1])
        size = np.maximum(2, letters.shape[::-1] * scale).astype(int)
        letters = cv2.resize(np.ascontiguousarray(letters), tuple(size))
        left, top = (np.array([x, y]) * INK_PX_PER_MM - size / 2).astype(int)
        under = self.ink[max(top, 0) : max(top + size[1], 0), max(left, 0) : max(left + size[0], 0)]
        np.maximum(under, letters[max(-top, 0) :, max(-left, 0) :][: len(under), : under.shape[1]], out=under)
        return size / INK_PX_PER_MM

    def name(self, x: float, y: float) -> None:
        random = self.random
        rows, columns = np.ogrid[:TILE_MM, :TILE_MM]
        distance = np.hypot(rows + 0.5 - y, columns + 0.5 - x)
        if self.names[distance < 5].any():
            return
        answer = text = str(random.choice([*LEADS, INVERTED_AVR]))
        turns = 2 * int(random.random() < 0.15 and "V" in text)
        if turns:
            answer = UPSIDE_DOWN
        elif random.random() < 0.07:
            answer, text = OTHER_LEAD, str(random.choice(OTHER_LEADS))
        if random.random() < 0.15:
            text = text.upper() if "a" in text else " ".join(text)
        self.write(text, x, y, turns)
        self.names[distance < 2.3] = UNSURE
        is_whole = 2 < x < TILE_MM - 2 and 1 < y < TILE_MM - 1
        self.names[distance < 1.3] = NAME_CLASSES.index(answer) if is_whole else UNSURE

    def words(self, x: float, y: float) -> None:
        random = self.random
        turns = int(random.integers(4)) * (random.random() < 0.15)
        width, height = self.write(random_phrase(random), x, y, turns)
        rows, columns = np.ogrid[:TILE_MM, :TILE_MM]
        inside = (np.abs(columns + 0.5 - x) < width / 2 + 0.3) & (np.abs(rows + 0.5 - y) < height / 2)
        self.names[inside & (self.names == 0)] = NAME_CLASSES.index(WORDS)

    def clutter(self) -> None:
        random = self.random
        if random.random() < 0.35:
            (x, y), pitch = random.uniform(0, TILE_MM, 2), random.uniform(4, 6)
            for line in range(random.integers(1, 4)):
                self.words(x + random.normal(0, 3), y + pitch * line)
        if random.random() < 0.15:  # Handwriting: a pen that loops as it drifts along.
            loops = gaussian_filter1d(random.normal(size=(2, 200)), random.uniform(2, 6))
            loops *= random.uniform(1, 3) / loops.std()
            drift = np.outer([random.uniform(5, 30), random.normal(0, 5)], np.linspace(-0.5, 0.5, 200))
            x, y = loops + drift + random.uniform(0, TILE_MM, (2, 1))
            self.draw(x, y, int(random.integers(2, 8)))
        if random.random() < 0.04:  # A bar code or a QR code.
            cells = 255 * (random.random((random.choice([1, 12]), 12)) < 0.5).astype(np.uint8)
            left, top = random.integers(0, 2 * TILE - 144, 2)
            self.ink[top : top + 144, left : left + 144] = cv2.resize(cells, (144, 144), interpolation=0)


def draw_tile(leads: Sequence[Signal], random: Generator) -> tuple[NDArray, NDArray, NDArray]:
    """An RGB tile, its `MASKS`, and its name classes. `leads` has records, in mV at `RATE`."""
    tile = Tile(random)
    if random.random() < 0.9:
        pitch = random.uniform(11, 28)
        for baseline in np.arange(random.uniform(-12, pitch - 12), TILE_MM + 12, pitch):
            tile.row(leads, baseline)
    for corner in random.permutation([(0, 0), (0, 16), (16, 0), (16, 16)])[: random.integers(4)]:
        tile.name(*(corner + random.uniform((4, 2.5), (12, 13.5))))
    tile.clutter()
    return printed_and_worn(tile.ink, TILE_MM, random), tile.answers, tile.names
