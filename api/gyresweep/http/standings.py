"""The route that gives the standings of the contest."""

from fastapi import APIRouter

from gyresweep.contest.arena import Arena
from gyresweep.contest.standings import Standings

router = APIRouter(prefix="/standings", tags=["plugins"])


@router.get("")
def get_standings() -> Standings:
    """The built-in friction schemes, calibrated and scored against a resolved run. `gyresweep rank` gives the same."""
    return Arena.built_in().standings
