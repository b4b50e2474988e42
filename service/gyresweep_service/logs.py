"""One format for the logs of the server and its workers."""

import logging

FORMAT = "%(asctime)s %(levelname)s %(message)s"


def log_on_worker(level: int) -> None:
    """Show gyresweep's log on a worker, where Dask shows only its own. A handler that exists already is kept."""
    logger = logging.getLogger("gyresweep_service")
    if not logger.hasHandlers():
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter(FORMAT))
        logger.addHandler(handler)
    logger.setLevel(level)
