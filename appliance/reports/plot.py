"""Axes on a PDF page: lines, dots, bars and pictures in the data's own units."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.platypus import Flowable

from appliance.reports import style

Range = tuple[float, float]
Box = tuple[float, float, float, float]  # left, bottom, width and height, in points

LEFT, BOTTOM = 32, 24  # the room that an axis needs for its numbers and its name
_TEXT_SIZE = 6.5
_POINTS_PER_TICK = 38
_COLUMNS_PER_POINT = 4  # of a dense trace, which is about 300 to the inch


class Drawing(Flowable):  # type: ignore[misc]
    """A place of fixed height that a function draws in, given the canvas and the width."""

    def __init__(self, height: float, paint: Callable[[Any, float], None]) -> None:
        super().__init__()
        self._height, self._paint, self._width = height, paint, 0.0

    def wrap(self, width: float, _height: float) -> tuple[float, float]:
        """Take the whole width."""
        self._width = width
        return width, self._height

    def draw(self) -> None:
        """Paint."""
        self._paint(self.canv, self._width)


class Axes:
    """A box on the canvas, and the ranges of the data that it spans."""

    def __init__(self, canvas: Any, box: Box, xs: Range, ys: Range) -> None:
        self.canvas, self.box = canvas, box
        self.xs, self.ys = ((a, b) if a != b else (a - 1, b + 1) for a, b in (xs, ys))

    def x(self, value: Any) -> Any:
        """Return the place of a value or an array across the page."""
        return self.box[0] + (value - self.xs[0]) / (self.xs[1] - self.xs[0]) * self.box[2]

    def y(self, value: Any) -> Any:
        """Return the place of a value or an array up the page."""
        return self.box[1] + (value - self.ys[0]) / (self.ys[1] - self.ys[0]) * self.box[3]

    def x_axis(self, name: str | None) -> None:
        """Draw the upright grid lines and, given a name, their numbers."""
        left, bottom, width, height = self.box
        for tick in _ticks(self.xs, width / _POINTS_PER_TICK):
            self._rule(self.x(tick), bottom, self.x(tick), bottom + height)
            if name:
                self.text(self.x(tick), bottom - 9, f"{tick:g}")
        if name:
            self.text(left + width / 2, bottom - 19, name)

    def y_axis(self, name: str, *, numbered: bool = True) -> None:
        """Draw the level grid lines with their numbers, and the frame."""
        left, bottom, width, height = self.box
        for tick in _ticks(self.ys, max(4, 2 * height / _POINTS_PER_TICK)) if numbered else ():
            self._rule(left, self.y(tick), left + width, self.y(tick))
            self.text(left - 3, self.y(tick) - 2, f"{tick:g}", align=1)
        self.canvas.setStrokeColor(style.LINE)
        self.canvas.rect(*self.box)
        with self._saved():
            self.canvas.rotate(90)
            self.text(bottom + height / 2, LEFT - left - 6, name)

    def text(
        self, x: float, y: float, text: str, colour: Any = style.MUTED, align: float = 0.5
    ) -> None:
        """Write at a place on the page, from the left (0), the middle or the right (1)."""
        self.canvas.setFont(style.REGULAR, _TEXT_SIZE)
        self.canvas.setFillColor(colour)
        self.canvas.drawString(x - align * self.canvas.stringWidth(text), y, text)

    def key(self, entries: Sequence[tuple[str, Any]]) -> None:
        """Name the colours, above the box's right corner."""
        right = self.box[0] + self.box[2]
        for name, colour in reversed(entries):
            self.text(right, self.box[1] + self.box[3] + 3, name, colour, align=1)
            right -= self.canvas.stringWidth(name) + 8

    def line(self, xs: ArrayLike, ys: ArrayLike, colour: Any, width: float = 0.8) -> None:
        """Join points, with a break at each that is missing."""
        points = self._points(*_thinned(xs, ys, round(self.box[2] * _COLUMNS_PER_POINT)))
        path, lifted = self.canvas.beginPath(), True
        for x, y in points:
            if not math.isnan(y):
                (path.moveTo if lifted else path.lineTo)(round(x, 2), round(y, 2))
            lifted = math.isnan(y)
        with self._clipped():
            self.canvas.setStrokeColor(colour)
            self.canvas.setLineWidth(width)
            self.canvas.setLineJoin(1)
            if not all(math.isnan(y) for _, y in points):
                self.canvas.drawPath(path)

    def dots(
        self, xs: Any, ys: Any, colour: Any, radius: float = 1.3, *, hollow: bool = False
    ) -> None:
        """Mark the points that are not missing."""
        with self._clipped():
            self.canvas.setFillColor(colour)
            self.canvas.setStrokeColor(colour)
            for x, y in self._points(xs, ys):
                if not math.isnan(x + y):
                    self.canvas.circle(x, y, radius, stroke=int(hollow), fill=int(not hollow))

    def block(self, xs: Range, ys: Range, colour: Any, opacity: float = 1.0) -> None:
        """Fill a rectangle."""
        with self._clipped():
            self.canvas.setFillColor(colour, opacity)
            self.canvas.rect(*self._rectangle(xs, ys), stroke=0, fill=1)

    def picture(self, levels: NDArray[np.uint8], xs: Range, ys: Range, colour: Any) -> None:
        """Draw levels from white (0) to a colour, with the first row at `ys[0]`."""
        rising = self.y(ys[1]) > self.y(ys[0])
        shares = (levels[::-1] if rising else levels)[:, :, None] / 255
        pixels = Image.fromarray((255 * (1 - shares * (1 - np.array(colour.rgb())))).astype("u1"))
        with self._clipped():
            self.canvas.drawImage(ImageReader(pixels), *self._rectangle(xs, ys))

    def _rectangle(self, xs: Range, ys: Range) -> Box:
        (left, right), (bottom, top) = sorted(map(self.x, xs)), sorted(map(self.y, ys))
        return left, bottom, right - left, top - bottom

    def _points(self, xs: ArrayLike, ys: ArrayLike) -> list[tuple[float, float]]:
        places = self.x(np.asarray(xs, float)).tolist(), self.y(np.asarray(ys, float)).tolist()
        return list(zip(*places, strict=True))

    def _rule(self, *ends: float) -> None:
        self.canvas.setStrokeColor(style.LINE)
        self.canvas.setLineWidth(0.4)
        self.canvas.line(*ends)

    @contextmanager
    def _saved(self) -> Iterator[None]:
        self.canvas.saveState()
        yield
        self.canvas.restoreState()

    @contextmanager
    def _clipped(self) -> Iterator[None]:
        with self._saved():
            outline = self.canvas.beginPath()
            outline.rect(*self.box)
            self.canvas.clipPath(outline, stroke=0)
            yield


def span(values: Any, least: float = 0.0) -> Range:
    """Return a range that holds the values with a margin, and is at least `least` wide."""
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    half = max(0.56 * (high - low), least / 2)
    return (low + high) / 2 - half, (low + high) / 2 + half


def _ticks(ends: Range, most: float) -> list[float]:
    low, high = sorted(ends)
    rough = (high - low) / max(most, 2)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * digit for digit in (1, 2, 5, 10) if power * digit >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _thinned(xs: ArrayLike, ys: ArrayLike, columns: int) -> tuple[Any, Any]:
    """Return a dense trace as the lowest and the highest value in each column."""
    xs, ys = np.asarray(xs, float), np.asarray(ys, float)
    if ys.size <= 2 * columns:
        return xs, ys
    starts = np.arange(columns) * ys.size // columns
    extremes = np.column_stack([np.fmin.reduceat(ys, starts), np.fmax.reduceat(ys, starts)])
    return np.repeat(xs[starts], 2), extremes.ravel()
