"""One format for the logs of the server and its workers."""

import logging

FORMAT = "%(asctime)s %(levelname)s %(message)s"


def log_on_worker(level: int) -> None:
    """Dask shows only its own messages, so ours get a handler here, unless the worker's operator has set one up."""
    logger = logging.getLogger("gyresweep_service")
    if not logger.hasHandlers():
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter(FORMAT))
        logger.addHandler(handler)
    logger.setLevel(level)
