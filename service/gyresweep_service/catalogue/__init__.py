"""The record of every sweep and run, in SQLite. It is the authority; a store's run table is a copy of it."""

from gyresweep_service.catalogue.catalogue import Catalogue
from gyresweep_service.catalogue.records import RunRecord, SweepRecord

__all__ = ["Catalogue", "RunRecord", "SweepRecord"]
