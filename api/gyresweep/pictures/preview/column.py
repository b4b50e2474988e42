"""A column's cells and mixing against height, under a title that gives its forcing."""

import numpy as np

from gyresweep.pictures import styles
from gyresweep.pictures.canvas import Box, Canvas
from gyresweep.pictures.layout import LEFT, titled_canvas
from gyresweep.pictures.panel import Panel, Scale
from gyresweep.terminal.output import printable
from gyresweep_solver.column.description import Column, MixingLength, mixing_factor
from gyresweep_solver.column.forcing import Changing, Vector, at_its_peak


def _vector_text(vector: Vector) -> str:
    peak = at_its_peak(vector)
    components = f"({peak.real:.3g}, {peak.imag:.3g})"
    return f"height_scale to {components}" if isinstance(vector, Changing) else components


def draw_column(title: list[str], column: Column) -> Canvas:
    """Draw profiles of the cells' thickness, and of the eddy viscosity or the mixing length."""
    layers, z = column.layers, column.layers.centres
    bed = " + ".join(term.name for term in column.drag) or "no slip"
    current, wind = _vector_text(column.current), _vector_text(column.wind)
    facts = [
        f"{layers.nz} cells over {styles.length_text(layers.depth)}; bed: {bed}",
        f"current {current} m/s; wind stress {wind} Pa",
    ]
    if isinstance(column.viscosity, MixingLength):
        lengths = np.sqrt(mixing_factor(layers, column.viscosity)[1:-1]) * np.diff(z)
        mixing = "mixing length", "m", lengths, np.cumsum(layers.thickness)[:-1]
    else:
        mixing = "eddy viscosity", "m^2/s", np.broadcast_to(np.ravel(column.viscosity), z.shape), z
    width = 300
    canvas, area = titled_canvas([*title, *map(printable, facts)], 2 * width + LEFT, 520)
    height_scale = Scale("height above the bed", "m", 0, layers.depth)
    for number, (name, unit, values, heights) in enumerate([("cell thickness", "m", layers.thickness, z), mixing]):
        box = Box(area.left + number * (width + LEFT), area.top, width, area.height)
        panel = Panel(canvas, box, Scale.around(name, unit, np.append(values, 0)), height_scale)
        panel.draw_frame(grid=True)
        panel.plot(values, heights, styles.LINE_COLOURS[0], dot=3.5)
    return canvas
