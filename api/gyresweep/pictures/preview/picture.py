"""A PNG of a basin or a column, as the model will see it."""

import textwrap

from gyresweep.pictures.figures import png_of
from gyresweep.pictures.preview.basin import draw_basin
from gyresweep.pictures.preview.column import draw_column
from gyresweep_service.planning.preview import Preview
from gyresweep_service.store.geographic import positions
from gyresweep_solver.column.description import WaterColumn


def preview_png(preview: Preview) -> bytes:
    """Draw the run's basin or column, under the names of the sweep and the run."""
    title = [" ".join(preview.name[:60].split()), *textwrap.wrap(preview.run_label, 70, max_lines=2)]
    if isinstance(preview.subject, WaterColumn):
        return png_of(draw_column(title, preview.subject))
    return png_of(draw_basin(title, preview.subject, positions(preview.frame, on_faces=True)))
