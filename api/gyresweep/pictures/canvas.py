"""A canvas of pixels for lines, images and text. Positions are counted from its top left corner.

Only matplotlib's rasteriser is used, and Pillow draws the text. A matplotlib Figure takes three to five times as long
for the same picture, and only one thread may draw one at a time, which is too slow for a server with many readers.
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

_Rasteriser: Any = RendererAgg  # it has no type annotations
_FONT_PIXELS = 18
LINE_HEIGHT = 24
_FONT = ImageFont.truetype(
    f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", _FONT_PIXELS, layout_engine=ImageFont.Layout.BASIC
)


class Box(NamedTuple):
    """A rectangle, in pixels."""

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
def _text_mask(text: str) -> Image.Image:
    """Return one line of text as a greyscale mask."""
    mask = Image.new("L", (int(_FONT.getlength(text)) + 2, LINE_HEIGHT))
    ImageDraw.Draw(mask).text((1, 1), text, 255, _FONT)
    return mask


def text_width(text: str) -> int:
    return _text_mask(text).width


class Canvas:
    """A white picture to draw on. Text always lies on top of everything else."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._agg: Any = _Rasteriser(width, height, dpi=72)  # so that a point is a pixel
        self._pixels = np.asarray(self._agg.buffer_rgba())
        self._pixels[:] = 255
        self._flip_y = Affine2D().scale(1, -1).translate(0, height)
        self._texts: list[tuple[Image.Image, tuple[int, int]]] = []

    def line(
        self, points: ArrayLike, colour: str = "black", width: float = 1, within: Box | None = None, dash: int = 0
    ) -> None:
        """Draw a line through rows of (x, y), clipped to `within`. NaN breaks the line, and `dash` is in pixels."""
        pen = self._pen(colour, width, within)
        if dash:
            pen.set_dashes(0, [dash, dash / 2])
        self._agg.draw_path(pen, Path(np.asarray(points, dtype=float)), self._flip_y)

    def dots(self, points: ArrayLike, colour: str, radius: float, within: Box) -> None:
        pen, places = self._pen(colour, 0, within), Path(np.asarray(points, dtype=float))
        self._agg.draw_markers(pen, Path.unit_circle(), Affine2D().scale(radius), places, self._flip_y, pen.get_rgb())

    def image(self, box: Box, image: Image.Image) -> None:
        """Fill a box with an RGBA image of the same size."""
        self._pixels[box.top : box.bottom, box.left : box.right] = np.asarray(image)

    def mark(self, box: Box, cells: NDArray[np.bool_], colour: str) -> None:
        """Paint the true cells of a grid that fills the box, top row first. Tiny cells grow to three pixels."""
        coverage = Image.fromarray(cells.astype(np.float32)).resize((box.width, box.height), Image.Resampling.BOX)
        mask = Image.fromarray((np.asarray(coverage) > 0).astype(np.uint8))
        if min(box.height / cells.shape[0], box.width / cells.shape[1]) < 2:
            mask = mask.filter(ImageFilter.MaxFilter(3))
        self._pixels[box.top : box.bottom, box.left : box.right][np.asarray(mask) > 0, :3] = ImageColor.getrgb(colour)

    def text(self, x: float, y: float, text: str, align: float = 0.5, *, vertical: bool = False) -> None:
        """Write one line, centred on `y`, with the fraction `align` of its width to the left of `x`."""
        mask = _text_mask(text).transpose(Image.Transpose.ROTATE_90) if vertical else _text_mask(text)
        self._texts.append((mask, (round(x - align * mask.width), round(y - mask.height / 2))))

    def png(self) -> bytes:
        picture = Image.frombytes("RGB", (self.width, self.height), self._pixels.data, "raw", "RGBX")
        for mask, corner in self._texts:
            picture.paste("black", corner, mask)
        file = io.BytesIO()
        picture.save(file, "png", compress_level=2, dpi=(150, 150))
        return file.getvalue()

    def _pen(self, colour: str, width: float, within: Box | None) -> Any:
        """Return the rasteriser's settings for a line."""
        pen = self._agg.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        if within:
            pen.set_clip_rectangle(Bbox.from_bounds(within.left, self.height - within.bottom, *within[2:]))
        return pen
