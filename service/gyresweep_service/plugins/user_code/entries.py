"""A given plugin in the registry, and on its way to a worker or the checker."""

import threading
from dataclasses import dataclass

import cachetools

from gyresweep_service.plugins.user_code.parcel import Parcel
from gyresweep_solver.contract.plugins import Kind, Plugin
from gyresweep_solver.loading.registry import Entry, PluginError

_opening = threading.Lock()
_opened: cachetools.LRUCache[tuple[str, str, str], Plugin] = cachetools.LRUCache(256)


@dataclass(frozen=True)
class Shipment:
    """`member` is the plugin's name in the parcel."""

    kind: Kind
    name: str
    member: str
    fingerprint: str
    parcel: Parcel


@dataclass(frozen=True, eq=False)
class Given(Entry):
    shipment: Shipment
    loaded: Plugin

    @property
    def distribution(self) -> str:
        return self.shipment.parcel.origin

    @property
    def version(self) -> str:
        return self.shipment.fingerprint[:12]

    @property
    def plugin(self) -> Plugin:
        return self.loaded


def shipment_of(entry: Entry) -> Shipment | None:
    return entry.shipment if isinstance(entry, Given) else None


def receive(shipment: Shipment) -> Given:
    """Raises PluginError unless it loads here as the very plugin that was sent."""
    parcel = shipment.parcel
    with _opening:
        if (key := (parcel.digest, shipment.member, shipment.fingerprint)) not in _opened:
            try:
                plugins = parcel.open()
            except PluginError as error:
                raise PluginError(f"{error}. {parcel.remedy}") from error
            _opened.update({(parcel.digest, name, plugin.fingerprint): plugin for name, plugin in plugins.items()})
        if key not in _opened:
            raise PluginError(f"{shipment.name} ({parcel.origin}) is not the same when loaded again. {parcel.remedy}")
        return Given(shipment.kind, shipment.name, shipment, _opened[key])
