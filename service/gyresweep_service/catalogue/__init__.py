"""The record of every sweep and run, in SQLite. A store's run table is only a copy of this record."""

from gyresweep_service.catalogue.catalogue import Catalogue
from gyresweep_service.catalogue.records import RunRecord, SweepRecord

__all__ = ["Catalogue", "RunRecord", "SweepRecord"]
