"""A column's cells and mixing against height, under a title that gives its forcing."""

import numpy as np
from matplotlib.figure import Figure

from gyresweep.pictures import figures, styles
from gyresweep.pictures.figures import BOTTOM, LEFT, RIGHT
from gyresweep.pictures.scales import Scale, set_x_scale, set_y_scale
from gyresweep_solver.column.description import MixingLength, WaterColumn, mixing_factor
from gyresweep_solver.column.forcing import VaryingVector, Vector, peak_value

_WIDTH, _HEIGHT = 300, 520  # of each of the two panels, in pixels


def draw_column(title: list[str], column: WaterColumn) -> Figure:
    """Draw profiles of the cells' thickness, and of the eddy viscosity or the mixing length."""
    layers, z = column.cells, column.cells.centres
    bed = " + ".join(term.name for term in column.drag) or "no slip"
    facts = [
        f"{layers.nz} cells over {styles.length_text(layers.depth)}; bed: {bed}",
        f"current {_vector_text(column.current)} m/s; wind stress {_vector_text(column.wind)} Pa",
    ]
    if isinstance(column.viscosity, MixingLength):
        lengths = np.sqrt(mixing_factor(layers, column.viscosity)[1:-1]) * np.diff(z)
        mixing = "mixing length", "m", lengths, np.cumsum(layers.thickness)[:-1]
    else:
        mixing = "eddy viscosity", "m^2/s", np.broadcast_to(np.ravel(column.viscosity), z.shape), z
    figure, left, top = figures.titled_figure([*title, *facts], 2 * (LEFT + _WIDTH) + RIGHT, _HEIGHT + BOTTOM)
    for number, (name, unit, values, heights) in enumerate([("cell thickness", "m", layers.thickness, z), mixing]):
        axes = figures.add_axes(figure, left + LEFT + number * (LEFT + _WIDTH), top, _WIDTH, _HEIGHT)
        set_x_scale(axes, Scale.around(name, unit, np.append(values, 0)))
        set_y_scale(axes, Scale("height above the bed", "m", 0, layers.depth))
        figures.plot_curve(axes, values, heights)
    return figure


def _vector_text(vector: Vector) -> str:
    peak = peak_value(vector)
    components = f"({peak.real:.3g}, {peak.imag:.3g})"
    return f"up to {components}" if isinstance(vector, VaryingVector) else components
