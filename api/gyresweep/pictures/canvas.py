"""Lines, images and text on a sheet of pixels, counted from its top left.

A matplotlib figure spends tenths of a second on its artists and their layout, and only one thread may draw one at a
time. So only its rasteriser is used here, and Pillow sets the text.
"""

import functools
import io
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFilter, ImageFont

_Rasteriser: Any = RendererAgg  # which has no types
_FONT_PIXELS = 18
LINE_HEIGHT = 24
_FONT = ImageFont.truetype(
    f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", _FONT_PIXELS, layout_engine=ImageFont.Layout.BASIC
)


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height


@functools.lru_cache(maxsize=512)
def _lettering(text: str) -> Image.Image:
    mask = Image.new("L", (int(_FONT.getlength(text)) + 2, LINE_HEIGHT))
    ImageDraw.Draw(mask).text((1, 1), text, 255, _FONT)
    return mask


def text_width(text: str) -> int:
    return _lettering(text).width


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._agg: Any = _Rasteriser(width, height, dpi=72)  # at which a point is a pixel
        self._pixels = np.asarray(self._agg.buffer_rgba())
        self._pixels[:] = 255
        self._upwards = Affine2D().scale(1, -1).translate(0, height)
        self._texts: list[tuple[Image.Image, tuple[int, int]]] = []

    def line(
        self, points: ArrayLike, colour: str = "black", width: float = 1, within: Box | None = None, dash: int = 0
    ) -> None:
        """Through rows of x and y. NaN breaks the line."""
        pen = self._pen(colour, width, within)
        if dash:
            pen.set_dashes(0, [dash, dash / 2])
        self._agg.draw_path(pen, Path(np.asarray(points, dtype=float)), self._upwards)

    def dots(self, points: ArrayLike, colour: str, radius: float, within: Box) -> None:
        pen, places = self._pen(colour, 0, within), Path(np.asarray(points, dtype=float))
        self._agg.draw_markers(pen, Path.unit_circle(), Affine2D().scale(radius), places, self._upwards, pen.get_rgb())

    def image(self, box: Box, image: Image.Image) -> None:
        """`image` is RGBA, and of the box's size."""
        self._pixels[box.top : box.bottom, box.left : box.right] = np.asarray(image)

    def mark(self, box: Box, cells: NDArray[np.bool_], colour: str) -> None:
        """Paint the true cells, top row first. Cells too small to see grow to three pixels."""
        shares = Image.fromarray(cells.astype(np.float32)).resize((box.width, box.height), Image.Resampling.BOX)
        mask = Image.fromarray((np.asarray(shares) > 0).astype(np.uint8))
        if min(box.height / cells.shape[0], box.width / cells.shape[1]) < 2:
            mask = mask.filter(ImageFilter.MaxFilter(3))
        self._pixels[box.top : box.bottom, box.left : box.right][np.asarray(mask) > 0, :3] = ImageColor.getrgb(colour)

    def text(self, x: float, y: float, text: str, align: float = 0.5, *, upright: bool = False) -> None:
        """One line, centred on `y`, with the share `align` of its width to the left of `x`."""
        mask = _lettering(text).transpose(Image.Transpose.ROTATE_90) if upright else _lettering(text)
        self._texts.append((mask, (round(x - align * mask.width), round(y - mask.height / 2))))

    def png(self) -> bytes:
        sheet = Image.frombytes("RGB", (self.width, self.height), self._pixels.data, "raw", "RGBX")
        for mask, corner in self._texts:
            sheet.paste("black", corner, mask)
        file = io.BytesIO()
        sheet.save(file, "png", compress_level=2, dpi=(150, 150))
        return file.getvalue()

    def _pen(self, colour: str, width: float, within: Box | None) -> Any:
        pen = self._agg.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        if within:
            pen.set_clip_rectangle(Bbox.from_bounds(within.left, self.height - within.bottom, *within[2:]))
        return pen
