"""The route that reports the results of a sweep's calibrations."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from gyresweep.http.dependencies import Sweep, TheService
from gyresweep.http.problems import responses
from gyresweep_service.calibration.report import Outcome, calibration_results
from gyresweep_service.store.sweep_store import SweepStore

router = APIRouter(prefix="/sweeps/{id}", tags=["results"])


class Calibrations(BaseModel):
    """The calibrations of a sweep."""

    items: list[Outcome] = Field(description="one for each case and each point of the sweep")


@router.get("/calibration", responses=responses(409))
def get_calibration(service: TheService, sweep: Sweep) -> Calibrations:
    """The estimates so far, and each round's members, for a sweep with `calibrate`."""
    return Calibrations(items=calibration_results(SweepStore(service.blobs_of(sweep))))
