"""Tell an adaptive cluster how many runs are waiting in the coordinator.

Dask sizes such a cluster by the tasks that it knows of, but a run is submitted only when a worker is free for it. So
each waiting run has a placeholder: a task that needs a resource which no worker has, and so never starts. Its key
begins like those of real tasks, so Dask expects it to take as long as they do.
"""

import secrets
from typing import Any

from gyresweep_service.execution.cluster.task import KEY_PREFIX

_LEAST_LIMIT = 1000
_LIMIT_PER_SLOT = 4  # enough for the cluster to go on growing


class PlaceholderTasks:
    """The placeholder tasks on one scheduler."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._futures: list[Any] = []

    def update(self, runs: int, slots: int) -> None:
        """Keep one placeholder for each waiting run, up to a limit that grows with the cluster's threads."""
        wanted = min(runs, max(_LEAST_LIMIT, _LIMIT_PER_SLOT * slots))
        # A scheduler may be set to fail tasks that find no worker. Dropping a future releases its task.
        self._futures = [future for future in self._futures if not future.done()][:wanted]
        if missing := wanted - len(self._futures):
            batch = secrets.token_hex(6)
            keys = [f"{KEY_PREFIX}-{n}-{batch}" for n in range(missing)]
            self._futures += self._client.map(int, [0] * missing, key=keys, resources={"gyresweep-placeholder": 1})
