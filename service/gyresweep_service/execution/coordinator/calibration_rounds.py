"""Advance the calibrations of one sweep from round to round. Runs of later rounds are undecided in the catalogue."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable
from concurrent.futures import Future

from gyresweep_service.calibration.rounds import next_round_parameters
from gyresweep_service.catalogue import Catalogue, RunRecord
from gyresweep_service.errors import SpecError
from gyresweep_service.execution.coordinator.sweep_writer import SweepWriter
from gyresweep_service.execution.messages import BLEW_UP
from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.scoring.stored import StoreScorer
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.calibration import CalibrationRuns
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.design.paths import column_name
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.store.sweep_store import SweepStore


class CalibrationRounds:
    """The calibrations of one sweep that may be ready for their next round, and the rounds being decided.

    A round's parameters are written to the store and then to the catalogue. If the process is killed between the two,
    the same values are computed again.
    """

    def __init__(self, sweep: str, design: Design, catalogue: Catalogue, writer: SweepWriter) -> None:
        self._sweep, self._design, self._catalogue, self._writer = sweep, design, catalogue, writer
        self._due = {campaign.first: campaign for campaign in design.all_calibration_runs()}
        self._deciding: dict[int, tuple[CalibrationRuns, list[RunRecord], Future[bool]]] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._due or self._deciding)

    def note_saved(self, records: Iterable[RunRecord]) -> None:
        """Note that runs have been saved, since any that has ended may complete a round."""
        for record in records:
            if record.status in ("done", "failed") and (campaign := self._design.calibration_runs_of(record.run)):
                self._due[campaign.first] = campaign

    def advance(self) -> list[RunRecord]:
        """Save the rounds that are decided, and start to decide the next.

        Returns the runs that fail because a run of an earlier round failed, other than by blowing up.
        """
        for first, (_, records, decided) in list(self._deciding.items()):
            if decided.done():
                self._catalogue.decide_runs(records if decided.result() else [])
                del self._deciding[first]
        failed = []
        for first in [first for first in self._due if first not in self._deciding]:
            failed += self._start_next_round(self._due[first])
            del self._due[first]
        return failed

    def _start_next_round(self, campaign: CalibrationRuns) -> list[RunRecord]:
        """Start to decide the next round if the last one has ended. Returns the runs that fail, as `advance` does."""
        waiting = self._catalogue.undecided_runs(self._sweep, campaign.runs, campaign.calibration.members)
        if not waiting:
            return []
        number = (waiting[0].run - campaign.first) // campaign.calibration.members
        before = self._catalogue.runs_from(self._sweep, campaign.round(number - 1).start, campaign.calibration.members)
        if any(record.status in ("queued", "running") for record in before):
            return []
        # Going on without such a run would make the estimate depend on chance.
        if lost := [record.run for record in before if record.status != "done" and not record.results.get(BLEW_UP)]:
            error = f"its round follows from run {lost[0]}, which failed, and not by blowing up. Mend that, then retry"
            later = self._catalogue.undecided_runs(self._sweep, campaign.runs, len(campaign.runs))
            return [dataclasses.replace(record, status="failed", results={"error": error}) for record in later]
        records = [record for record in waiting if record.run in campaign.round(number)]
        decided = self._writer.with_store(lambda store: self._decide(store, campaign, number, records))
        self._deciding[campaign.first] = campaign, records, decided
        return []

    def _decide(self, store: SweepStore, campaign: CalibrationRuns, number: int, records: list[RunRecord]) -> None:
        """Compute the parameters of round `number`, and put them in `records` and in the store."""
        runs, rows = StoreScorer(store, self._design), []
        members = dict(zip(campaign.round(number), next_round_parameters(runs, campaign, number), strict=True))
        for record in records:
            values = self._dependent_values(record, members[record.run]) | members[record.run]
            record.parameters |= {column_name(path): value for path, value in values.items()}
            rows.append((record.run, record.place, {runs.names[path]: value for path, value in values.items()}))
        store.update_runs(rows)

    def _dependent_values(self, record: RunRecord, decided: dict[str, float]) -> dict[str, float]:
        """Return the other undecided coordinates of a run, such as a formula of a calibrated constant."""
        design, found = self._design, {}
        run = design.run(record.run, [decided.get(path, math.nan) for path in design.sampled_paths])
        with contextlib.suppress(SpecError):  # the run itself will fail with this error
            model = ModelReader(NO_LIMITS).read(run.raw_model)
            undecided = [path for path in (*design.paths, *design.case_paths) if column_name(path) in record.undecided]
            found = {path: paths.resolved_at(model, paths.split(path)) for path in undecided}
        return found
