"""The route that draws a run before it starts."""

import threading
from typing import Annotated

from fastapi import APIRouter, Query, Response

from gyresweep.http.dependencies import SpecBytes, TheService
from gyresweep.http.formats import also_as
from gyresweep.http.openapi import SPEC_BODY
from gyresweep.http.problems import responses
from gyresweep_service.planning.preview import read_preview

router = APIRouter(tags=["sweeps"])
_drawing_slots = threading.Semaphore(4)  # limits the memory that unfinished pictures take


@router.post(
    "/plans/picture", response_class=Response, openapi_extra=SPEC_BODY, responses=also_as("png") | responses(413)
)
def draw_plan(
    service: TheService, spec: SpecBytes, run: Annotated[int, Query(description="The number of a run")] = 0
) -> Response:
    """The basin or column of one run, as the model will see it. Only that run is checked, and nothing is run."""
    from gyresweep.pictures.preview.picture import preview_png  # matplotlib takes a second to import

    preview = read_preview(spec, run, service.limits, service.uploads)
    with _drawing_slots:
        return Response(preview_png(preview), media_type="image/png", headers={"X-Content-Type-Options": "nosniff"})
