"""The range, label and ticks of an axis or a colour bar."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import ArrayLike, NDArray

from gyresweep.pictures.figures import LINE_HEIGHT, plain_text, text_width
from gyresweep.pictures.styles import pretty_unit

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LABEL_GAP = 14  # pixels
_PLAIN_EXPONENTS = range(-2, 4)  # numbers of these orders of magnitude are written without a power of ten
_SMALLEST, _LARGEST = 1e-100, 1e100  # a run that blew up may hold numbers that would overflow in matplotlib


@dataclass(frozen=True)
class Scale:
    """A quantity, and the range of its values that a picture shows."""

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
        found = np.log10(found[found > _SMALLEST]) if logarithmic else found
        low, high = (float(found.min()), float(found.max())) if found.size else (0.0, 0.0)
        padding = margin * (high - low)
        if high - low <= max(1e-6 * abs(high), _SMALLEST):  # a constant, whose round-off would look like a signal
            padding = 0.01 * abs(high) if abs(high) > _SMALLEST else 1.0
        if logarithmic and found.size:
            return cls(name, unit, 10 ** (low - padding), 10 ** (high + padding), is_logarithmic=True)
        return cls(name, unit, low - padding, high + padding)

    def drawable(self, values: ArrayLike) -> NDArray[np.float64]:
        """Return the values, with NaN for those that have no place on this kind of scale."""
        found = np.asarray(values, dtype=float)
        lowest = _SMALLEST if self.is_logarithmic else -_LARGEST
        return np.where((lowest < found) & (found < _LARGEST), found, np.nan)

    def norm(self) -> Normalize:
        """Return the mapping of values onto a colour map."""
        return LogNorm(self.low, self.high) if self.is_logarithmic else Normalize(self.low, self.high)

    def ticks(self, intervals: int) -> tuple[list[float], list[str], str]:
        """Return the values and texts of the ticks, and a label that holds any power of ten that the texts omit."""
        decades = math.log10(self.high / self.low) if self.is_logarithmic else 0
        if decades >= 2:
            values = self._within(ticker.LogLocator(numticks=max(5, intervals + 1)))
            return values, [_power_of_ten(round(math.log10(value))) for value in values], self._label(0)
        if decades >= 0.8:
            values = self._within(ticker.LogLocator(subs=(1, 2, 5), numticks=9))
        else:
            values = self._within(ticker.MaxNLocator(max(2, intervals), steps=[1, 2, 5, 10]))
        exponent = math.floor(math.log10(max(map(abs, values))))
        if exponent in _PLAIN_EXPONENTS:
            exponent = 0
        shown = np.divide(values, 10.0**exponent)
        decimals = max(0, -math.floor(math.log10(np.diff(shown).min()) + 1e-6))
        return values, [ticker.Formatter.fix_minus(f"{value:z.{decimals}f}") for value in shown], self._label(exponent)

    def _within(self, locator: ticker.Locator) -> list[float]:
        """Return the locator's ticks that lie on this scale."""
        slack = 1e-9 * (self.low if self.is_logarithmic else self.high - self.low)
        return [
            tick for tick in locator.tick_values(self.low, self.high) if self.low - slack <= tick <= self.high + slack
        ]

    def _label(self, exponent: int) -> str:
        unit = "" if self.unit == "1" else pretty_unit(self.unit)
        if exponent:
            unit = f"{_power_of_ten(exponent)} {unit}".strip()
        return f"{self.name} ({unit})" if self.name and unit else self.name or unit


def set_x_scale(axes: Axes, scale: Scale) -> None:
    """Set the limits, ticks and label of the horizontal axis."""
    if scale.is_logarithmic:
        axes.set_xscale("log")
    axes.set_xlim(scale.low, scale.high)
    _set_ticks(axes.xaxis, *scale.ticks(min(8, round(axes.bbox.width / 80))))
    axes.xaxis.set_label_coords(0.5, -(_LABEL_GAP + LINE_HEIGHT) / axes.bbox.height)


def set_y_scale(axes: Axes, scale: Scale, *, on_right: bool = False) -> None:
    """Set the limits, ticks and label of the vertical axis."""
    if scale.is_logarithmic:
        axes.set_yscale("log")
    axes.set_ylim(scale.low, scale.high)
    if on_right:
        axes.yaxis.tick_right()
        axes.yaxis.set_label_position("right")
    values, texts, label = scale.ticks(min(8, round(axes.bbox.height / 45)))
    _set_ticks(axes.yaxis, values, texts, label)
    distance = (_LABEL_GAP + LINE_HEIGHT / 3 + text_width(max(texts, key=len))) / axes.bbox.width
    axes.yaxis.set_label_coords(1 + distance if on_right else -distance, 0.5)


def _set_ticks(axis: Axis, values: list[float], texts: list[str], label: str) -> None:
    # Ticks are the slowest part of a picture. Fixed ones are found once, and not at each stage of the drawing.
    axis.set_major_locator(ticker.FixedLocator(values))
    axis.set_major_formatter(ticker.FixedFormatter(texts))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_label_text(plain_text(label))


def _power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)
