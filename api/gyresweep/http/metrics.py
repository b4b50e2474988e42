"""Metrics for Prometheus."""

import contextlib
import time
import typing
from collections.abc import Iterator

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gyresweep.http.problems import responses
from gyresweep_service.errors import StoreError
from gyresweep_service.execution.messages import Ending
from gyresweep_service.sweeps.service import Service


class _ServiceCollector(Collector):
    """A collector that reads the counts of runs, attempts, workers and bytes at each scrape."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        catalogue, coordinator = self._service.catalogue, self._service.coordinator
        runs = GaugeMetricFamily("gyresweep_runs", "Runs of all sweeps", labels=["status"])
        for status, count in catalogue.run_counts().items():
            runs.add_metric([status], count)
        yield runs
        ended = CounterMetricFamily("gyresweep_attempts", "Attempts at runs that have ended", labels=["ending"])
        for ending in typing.get_args(Ending):
            ended.add_metric([ending], coordinator.attempts_ended(ending))
        yield ended
        yield GaugeMetricFamily("gyresweep_attempts_under_way", "Attempts with Dask", coordinator.attempts_under_way)
        yield GaugeMetricFamily("gyresweep_sweeps", "Sweeps in the catalogue", catalogue.sweeps(0, 0)[1])
        yield GaugeMetricFamily("gyresweep_workers", "Worker threads in the cluster", self._service.cluster.slots)
        promised = catalogue.promised_bytes()
        yield GaugeMetricFamily("gyresweep_store_promised_bytes", "What unfinished runs have yet to write", promised)
        with contextlib.suppress(StoreError):  # /readyz reports that
            if (free := self._service.free_bytes()) is not None:
                yield GaugeMetricFamily("gyresweep_store_free_bytes", "Free space on the store's disk", free)


class _TimingMiddleware:
    """Middleware that records the time until each answer starts, by route and status."""

    def __init__(self, app: ASGIApp, seconds: Histogram) -> None:
        self._app = app
        self._seconds = seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.monotonic(), 500

        def observe() -> None:
            # Label by the route's name and not by the path, so that clients cannot create new time series.
            route = getattr(scope.get("route"), "name", "none")
            self._seconds.labels(route, status).observe(time.monotonic() - started)

        async def timed_send(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                observe()
            await send(message)

        try:
            await self._app(scope, receive, timed_send)
        except Exception:
            if status == 500:
                observe()
            raise


def install(app: FastAPI, service: Service) -> None:
    """Add the /metrics route and the timing of requests to the application."""
    registry = CollectorRegistry()
    registry.register(_ServiceCollector(service))
    ProcessCollector(registry=registry)
    seconds = Histogram(
        "gyresweep_http_request_seconds",
        "Time until the answer starts",
        ["route", "status"],
        registry=registry,
        buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
    )
    app.add_middleware(_TimingMiddleware, seconds=seconds)
    documented = {200: {"content": {"text/plain": {}}}, **responses(400, 401, 503)}

    @app.get("/metrics", tags=["operation"], response_class=Response, responses=documented)
    def metrics() -> Response:
        """Runs, attempts, workers, space and requests, in Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)
