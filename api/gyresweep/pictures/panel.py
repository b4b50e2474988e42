"""A frame on a canvas, with a scale along each side."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas, text_width
from gyresweep.pictures.styles import pretty_unit

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TICK = 6
_FAR_OFF = 1e6
_GRID_COLOUR = "#e4e4e4"
_LARGEST = 1e300  # a run that blew up may hold numbers whose difference overflows


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


@dataclass(frozen=True)
class Scale:
    """From `low` to `high`, which on a logarithmic scale are exponents."""

    name: str
    unit: str
    low: float
    high: float
    is_logarithmic: bool = False

    @classmethod
    def around(
        cls, name: str, unit: str, values: ArrayLike, margin: float = 0.05, *, logarithmic: bool = False
    ) -> Self:
        found = np.asarray(values, dtype=float)
        found = found[np.abs(found) < _LARGEST]
        found = np.log10(found[found > 0]) if logarithmic else found
        low, high = (float(found.min()), float(found.max())) if found.size else (0.0, 0.0)
        room = margin * (high - low)
        if high - low <= max(1e-6 * abs(high), 1 / _LARGEST):  # a constant, whose rounding would look like a signal
            room = 0.01 * abs(high) if abs(high) > 1 / _LARGEST else 1.0
        return cls(name, unit, low - room, high + room, logarithmic and found.size > 0)

    def share(self, values: ArrayLike) -> NDArray[Any]:
        """How far along the scale each value lies. NaN for one that has no place on it."""
        with np.errstate(all="ignore"):
            shares = self._along(np.log10(values) if self.is_logarithmic else values)
        return np.where(np.abs(shares) < _FAR_OFF, shares, np.nan)

    def ticks(self, most: int) -> tuple[NDArray[Any], list[str], str]:
        """Their shares and texts, and the label with any power of ten that the texts leave out."""
        if self.is_logarithmic and self.high - self.low >= 2:
            decades = self._round(self.low, self.high, most, integer=True)
            return self._along(decades), [_power(round(decade)) for decade in decades], self._label(0)
        low, high = (10**end if self.is_logarithmic else end for end in (self.low, self.high))
        values = self._round(low, high, most)
        if self.is_logarithmic and self.high - self.low >= 0.8:
            values = np.outer(10.0 ** np.arange(math.floor(self.low), self.high), (1, 2, 5)).ravel()
            values = values[np.abs(self.share(values) - 0.5) <= 0.5]
        exponent = math.floor(math.log10(np.abs(values).max()))
        exponent *= not -3 < exponent < 4
        shown = values / 10.0**exponent
        decimals = max(0, -math.floor(math.log10(np.diff(shown).min()) + 1e-6))
        texts = [f"{value:z.{decimals}f}".replace("-", "\N{MINUS SIGN}") for value in shown]
        return self.share(values), texts, self._label(exponent)

    def _label(self, exponent: int) -> str:
        unit = f"{_power(exponent) if exponent else ''} {pretty_unit(self.unit) if self.unit != '1' else ''}".strip()
        return f"{self.name} ({unit})" if self.name and unit else self.name or unit

    def _along(self, positions: ArrayLike) -> NDArray[Any]:
        return (np.asarray(positions, dtype=float) - self.low) / (self.high - self.low)

    @staticmethod
    def _round(low: float, high: float, most: int, integer: bool = False) -> NDArray[Any]:
        size = 1.0 if integer else 10.0 ** math.floor(math.log10(high - low))  # the locator takes tiny ranges for none
        locator = MaxNLocator(max(2, most), steps=[1, 2, 5, 10], integer=integer)
        values = size * np.asarray(locator.tick_values(low / size, high / size))
        return np.asarray(values[np.abs(values - (low + high) / 2) <= (0.5 + 1e-9) * (high - low)])


@dataclass(frozen=True)
class Panel:
    canvas: Canvas
    box: Box
    x: Scale
    y: Scale

    def place(self, x: ArrayLike, y: ArrayLike) -> NDArray[Any]:
        box = self.box
        return np.column_stack([box.left + box.width * self.x.share(x), box.bottom - box.height * self.y.share(y)])

    def plot(self, x: ArrayLike, y: ArrayLike, colour: str, dot: float = 0) -> None:
        points = self.place(x, y)
        self.canvas.line(points, colour, 2.5, self.box)
        if dot:
            self.canvas.dots(points, colour, dot, self.box)

    def draw_frame(self, *, grid: bool = False) -> None:
        box = self.box
        shares, texts, label = self.x.ticks(min(8, box.width // 75))
        if (most := box.width // (max(map(text_width, texts)) + 15)) < len(texts):  # as long coordinates would touch
            shares, texts, label = self.x.ticks(most - 1)
        for x, text in zip(box.left + box.width * shares, texts, strict=True):
            self.canvas.line([(x, box.bottom), (x, box.bottom + _TICK)])
            self.canvas.text(x, box.bottom + _TICK + LINE_HEIGHT / 2, text)
            if grid:
                self.canvas.line([(x, box.top), (x, box.bottom)], _GRID_COLOUR)
        self.canvas.text(box.left + box.width / 2, box.bottom + _TICK + 1.6 * LINE_HEIGHT, label)
        draw_upright_scale(self.canvas, box, self.y, grid=grid)

    def say_if_blank(self, values: ArrayLike) -> None:
        if not np.isfinite(values).any():
            self.canvas.text(self.box.left + self.box.width / 2, self.box.top + self.box.height / 2, "not written yet")


def draw_upright_scale(canvas: Canvas, box: Box, scale: Scale, *, grid: bool = False, on_right: bool = False) -> None:
    """With the box's outline."""
    edge, outwards = (box.right, 1) if on_right else (box.left, -1)
    shares, texts, label = scale.ticks(min(8, box.height // 36))
    for y, text in zip(box.bottom - box.height * shares, texts, strict=True):
        canvas.line([(edge, y), (edge + outwards * _TICK, y)])
        canvas.text(edge + outwards * (_TICK + 3), y, text, align=0 if on_right else 1)
        if grid:
            canvas.line([(box.left, y), (box.right, y)], _GRID_COLOUR)
    beside = edge + outwards * (_TICK + max(map(text_width, texts)) + LINE_HEIGHT)
    canvas.text(beside, box.top + box.height / 2, label, upright=True)
    corners = [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]
    canvas.line([*corners, corners[0]])
