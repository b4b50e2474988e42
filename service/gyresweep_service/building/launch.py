"""Start the solver that a model asks for."""

from gyresweep_service.building.builder import Builder, timing_of
from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.file_fields import InputProvider
from gyresweep_solver.basin.simulation import Simulation
from gyresweep_solver.column.simulation import ColumnRun
from gyresweep_solver.runs import ModelRun


def launch(model: Model, inputs: InputProvider | None = None) -> ModelRun:
    """Return the run that `model` describes: a basin or a water column, in time or steady."""
    builder = Builder(inputs)
    if isinstance(model, ColumnModel):
        return ColumnRun(builder.column(model), None if model.time.steady else timing_of(model))
    if model.time.steady:
        from gyresweep_solver.steady.state import SteadyState  # SciPy's graph routines are slow to import

        return SteadyState(builder.basin(model))
    return Simulation(builder.basin(model), timing_of(model))
