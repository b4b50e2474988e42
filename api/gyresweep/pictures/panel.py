"""Panels, which are the axes of a picture."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas, text_width
from gyresweep.pictures.styles import pretty_unit

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TICK_LENGTH = 6  # pixels
_PLAIN_EXPONENTS = range(-2, 4)  # numbers of these orders of magnitude are written without a power of ten
_FAR_OFF = 1e6  # lengths of the scale; a point beyond this is not drawn
_GRID_COLOUR = "#e4e4e4"
_LARGEST = 1e300  # a run that blew up may hold numbers whose difference overflows


def _power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


@dataclass(frozen=True)
class Scale:
    """A quantity and the range of it that an axis shows. On a logarithmic scale, `low` and `high` are exponents."""

    name: str
    unit: str
    low: float
    high: float
    is_logarithmic: bool = False

    @classmethod
    def around(
        cls, name: str, unit: str, values: ArrayLike, margin: float = 0.05, *, logarithmic: bool = False
    ) -> Self:
        """Return a scale that holds the values, with `margin` times their range added at each end."""
        found = np.asarray(values, dtype=float)
        found = found[np.abs(found) < _LARGEST]
        found = np.log10(found[found > 0]) if logarithmic else found
        low, high = (float(found.min()), float(found.max())) if found.size else (0.0, 0.0)
        padding = margin * (high - low)
        if high - low <= max(1e-6 * abs(high), 1 / _LARGEST):  # a constant, whose round-off would look like a signal
            padding = 0.01 * abs(high) if abs(high) > 1 / _LARGEST else 1.0
        return cls(name, unit, low - padding, high + padding, logarithmic and found.size > 0)

    def fraction(self, values: ArrayLike) -> NDArray[Any]:
        """Return how far along the scale each value lies, from 0 to 1. A value that cannot be drawn gives NaN."""
        with np.errstate(all="ignore"):
            fractions = self._linear_fraction(np.log10(values) if self.is_logarithmic else values)
        return np.where(np.abs(fractions) < _FAR_OFF, fractions, np.nan)

    def ticks(self, most: int) -> tuple[NDArray[Any], list[str], str]:
        """Return the ticks' fractions and texts, and a label that holds any power of ten that the texts omit."""
        if self.is_logarithmic and self.high - self.low >= 2:
            decades = self._round_values(self.low, self.high, most, integer=True)
            return self._linear_fraction(decades), [_power_of_ten(round(decade)) for decade in decades], self._label(0)
        low, high = (10**end if self.is_logarithmic else end for end in (self.low, self.high))
        values = self._round_values(low, high, most)
        if self.is_logarithmic and self.high - self.low >= 0.8:
            values = np.outer(10.0 ** np.arange(math.floor(self.low), self.high), (1, 2, 5)).ravel()
            values = values[np.abs(self.fraction(values) - 0.5) <= 0.5]
        exponent = math.floor(math.log10(np.abs(values).max()))
        if exponent in _PLAIN_EXPONENTS:
            exponent = 0
        shown = values / 10.0**exponent
        decimals = max(0, -math.floor(math.log10(np.diff(shown).min()) + 1e-6))
        texts = [f"{value:z.{decimals}f}".replace("-", "\N{MINUS SIGN}") for value in shown]
        return self.fraction(values), texts, self._label(exponent)

    def _label(self, exponent: int) -> str:
        unit = "" if self.unit == "1" else pretty_unit(self.unit)
        if exponent:
            unit = f"{_power_of_ten(exponent)} {unit}".strip()
        return f"{self.name} ({unit})" if self.name and unit else self.name or unit

    def _linear_fraction(self, positions: ArrayLike) -> NDArray[Any]:
        return (np.asarray(positions, dtype=float) - self.low) / (self.high - self.low)

    @staticmethod
    def _round_values(low: float, high: float, most: int, integer: bool = False) -> NDArray[Any]:
        """Return about `most` round values between `low` and `high`."""
        # The locator would treat a tiny range as empty, so the range is scaled first.
        size = 1.0 if integer else 10.0 ** math.floor(math.log10(high - low))
        locator = MaxNLocator(max(2, most), steps=[1, 2, 5, 10], integer=integer)
        values = size * np.asarray(locator.tick_values(low / size, high / size))
        return np.asarray(values[np.abs(values - (low + high) / 2) <= (0.5 + 1e-9) * (high - low)])


@dataclass(frozen=True)
class Panel:
    """A pair of axes: a box on a canvas, with a scale along each side."""

    canvas: Canvas
    box: Box
    x: Scale
    y: Scale

    def to_pixels(self, x: ArrayLike, y: ArrayLike) -> NDArray[Any]:
        """Convert values on the two scales to rows of (x, y) in pixels."""
        box = self.box
        return np.column_stack(
            [box.left + box.width * self.x.fraction(x), box.bottom - box.height * self.y.fraction(y)]
        )

    def plot(self, x: ArrayLike, y: ArrayLike, colour: str, dot: float = 0) -> None:
        """Draw a curve, with a dot of radius `dot` at each point."""
        points = self.to_pixels(x, y)
        self.canvas.line(points, colour, 2.5, self.box)
        if dot:
            self.canvas.dots(points, colour, dot, self.box)

    def draw_frame(self, *, grid: bool = False) -> None:
        """Draw the outline, the ticks and the labels of both axes."""
        box = self.box
        fractions, texts, label = self.x.ticks(min(8, box.width // 75))
        if (most := box.width // (max(map(text_width, texts)) + 15)) < len(texts):  # long texts would touch
            fractions, texts, label = self.x.ticks(most - 1)
        for x, text in zip(box.left + box.width * fractions, texts, strict=True):
            self.canvas.line([(x, box.bottom), (x, box.bottom + _TICK_LENGTH)])
            self.canvas.text(x, box.bottom + _TICK_LENGTH + LINE_HEIGHT / 2, text)
            if grid:
                self.canvas.line([(x, box.top), (x, box.bottom)], _GRID_COLOUR)
        self.canvas.text(box.left + box.width / 2, box.bottom + _TICK_LENGTH + 1.6 * LINE_HEIGHT, label)
        draw_vertical_axis(self.canvas, box, self.y, grid=grid)

    def note_if_blank(self, values: ArrayLike) -> None:
        """Say in the middle of the panel that there is nothing to show, if no value is finite."""
        if not np.isfinite(values).any():
            self.canvas.text(self.box.left + self.box.width / 2, self.box.top + self.box.height / 2, "not written yet")


def draw_vertical_axis(canvas: Canvas, box: Box, scale: Scale, *, grid: bool = False, on_right: bool = False) -> None:
    """Draw the ticks and label of a vertical axis, and the outline of the box."""
    edge, outwards = (box.right, 1) if on_right else (box.left, -1)
    fractions, texts, label = scale.ticks(min(8, box.height // 36))
    for y, text in zip(box.bottom - box.height * fractions, texts, strict=True):
        canvas.line([(edge, y), (edge + outwards * _TICK_LENGTH, y)])
        canvas.text(edge + outwards * (_TICK_LENGTH + 3), y, text, align=0 if on_right else 1)
        if grid:
            canvas.line([(box.left, y), (box.right, y)], _GRID_COLOUR)
    beside = edge + outwards * (_TICK_LENGTH + max(map(text_width, texts)) + LINE_HEIGHT)
    canvas.text(beside, box.top + box.height / 2, label, vertical=True)
    corners = [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]
    canvas.line([*corners, corners[0]])
