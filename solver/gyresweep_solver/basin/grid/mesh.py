"""A basin's grid in memory, and the tables through which compiled code reaches it, with a row for each band."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from gyresweep_solver.basin.description import Basin, Layer, Precision
from gyresweep_solver.basin.grid.geometry import Geometry
from gyresweep_solver.basin.grid.layout import Layout, Padded
from gyresweep_solver.native.atomics import words_of
from gyresweep_solver.native.bundles import Bundle, BundleTable, BundleType, Integers, numba_type
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, point_at
from gyresweep_solver.native.team import MAX_THREADS, SharedPass, ThreadTeam

_POINTS_PER_THREAD = 4000  # in float64; with fewer, passing rows between cores costs what a thread gains


class Owned(Bundle):
    """Masks that are 1 at the wet points that a band advances, and so 0 in a periodic halo."""

    centre: Field
    u: Field
    v: Field


class PerBand(list[Any]):
    """A member of a bundle that differs from band to band."""


class Scratch:
    """A member of a bundle that is valid only while one band is being computed. Each thread has a copy."""

    def __init__(self, layout: Layout, rows: int | None = None) -> None:
        self._layout, self._rows = layout, rows
        self._copies: list[Padded] = []

    def of_thread(self, thread: int) -> Padded:
        while len(self._copies) <= thread:
            self._copies.append(self._layout.scratch(self._rows))
        return self._copies[thread]


class Mesh:
    """The horizontal grid that all parts of a run share, with the run's threads.

    `grid` and `owned` hold the members of the bundles `Grid` and `Owned`.
    """

    def __init__(self, basin: Basin, precision: Precision, band_rows: int | None = None) -> None:
        self.basin = basin
        self.precision = precision
        self.layout = Layout(basin.domain, precision, basin.reach, band_rows)
        self.geometry = geometry = Geometry(basin, self.layout)
        self.halo_copies = self.layout.halo_copies()
        self.team = ThreadTeam()
        self._tables: list[tuple[BundleTable[Any], Callable[[], list[dict[str, Any]]]]] = []
        self._shared_scratch: dict[tuple[Hashable, str], Scratch] = {}
        self.grid = self._grid()
        self.owned = {
            place: self.tiles(free & geometry.owned)
            if any(basin.domain.periodic) or basin.open_boundaries
            else self.grid[mask]
            for place, mask, free in (
                ("centre", "wet", geometry.wet),
                ("u", "wet_u", geometry.free_u),
                ("v", "wet_v", geometry.free_v),
            )
        }

    def grid_of(self, layer: Layer) -> dict[str, Any]:
        """Return the members of the `Grid` that the plugins of `layer` receive."""
        return self.grid | {"mean_depth": self.basin.mean_depths[layer.number]}

    def tiles(self, padded: Padded) -> PerBand:
        """Make a member of a bundle from a field that never changes."""
        return PerBand(self.layout.tiles(padded))

    def views(self, whole: Padded) -> PerBand:
        """Make a member of a bundle from a field that is kept for the whole domain."""
        return PerBand(self.layout.views(whole))

    def scratch(self, *names: str) -> dict[str, Scratch]:
        return {name: Scratch(self.layout) for name in names}

    def shared_scratch(self, purpose: Hashable, *names: str) -> dict[str, Scratch]:
        """Return the same scratch whenever it is asked for this purpose, so that the layers use it in turn."""
        return {name: self._shared_scratch.setdefault((purpose, name), Scratch(self.layout)) for name in names}

    def table(
        self, bundle: type | BundleType, members: Mapping[str, Any], count: int | None = None
    ) -> BundleTable[Any]:
        """Make a table with a row for each band, or for each of `count` other parts of the grid."""
        row_type = numba_type(bundle, self.precision) if isinstance(bundle, type) else bundle
        count = count or len(self.layout.bands)
        return self._add_table(row_type, [members], range(count), count)

    def tables(self, bundle: type, rows: Sequence[Mapping[str, Any]]) -> PerBand:
        """Make a member of a bundle that is itself a table, with these rows."""
        row_type, count = numba_type(bundle, self.precision), len(self.layout.bands)
        return PerBand(self._add_table(row_type, rows, range(band, band + 1), count) for band in range(count))

    def over_bands(
        self, kernel: Callable[..., None], bundle: type, members: Mapping[str, Any], count: int | None = None
    ) -> SharedPass:
        """Make a pass that calls `kernel(bands, n, sums)` for each band.

        In a field of the whole domain, the kernel may write only the rows of band `n`.
        """
        return SharedPass(self.team, kernel, self.table(bundle, members, count))

    def use_threads(self, threads: int) -> None:
        """Use `threads` threads, or fewer if the grid is too small to keep them busy."""
        points = self.layout.row * self.basin.domain.ny * self.layout.dtype.itemsize // 8
        threads = max(1, min(threads, len(self.layout.bands), points // _POINTS_PER_THREAD, MAX_THREADS))
        if threads != self.team.threads:
            self.team.resize(threads)
            for table, rows in self._tables:
                table.fill(rows())

    def _add_table(
        self, row_type: BundleType, rows: Sequence[Mapping[str, Any]], bands: range, count: int
    ) -> BundleTable[Any]:
        team = self.team  # the closure must not refer to the mesh, or the mesh would outlive its run

        def rows_for_threads() -> list[dict[str, Any]]:
            return [_for_band(row, band, team.thread_of(band, count)) for band in bands for row in rows]

        self._tables.append((BundleTable(row_type, rows_for_threads()), rows_for_threads))
        return self._tables[-1][0]

    def _grid(self) -> dict[str, Any]:
        geometry, domain = self.geometry, self.basin.domain
        return {
            "wet": self.tiles(geometry.wet),
            "wet_u": self.tiles(geometry.wet_u),
            "wet_v": self.tiles(geometry.wet_v),
            "slip": self.tiles(geometry.slip()),
            "corner_weight": self.tiles(geometry.corner_weight()),
            "dx": domain.dx,
            "dy": domain.dy,
            "inv_dx": 1 / domain.dx,
            "inv_dy": 1 / domain.dy,
            "mean_depth": self.basin.mean_depth,
            "_row": self.layout.row,
            "_count": PerBand(len(band) * self.layout.row for band in self.layout.bands),
        }


def _for_band(members: Mapping[str, Any], band: int, thread: int) -> dict[str, Any]:
    """Return the members as one band sees them when `thread` computes it."""

    def pick(member: Any) -> Any:
        if isinstance(member, dict):
            return _for_band(member, band, thread)
        if isinstance(member, Scratch):
            return member.of_thread(thread)
        return member[band] if isinstance(member, PerBand) else member

    return {name: pick(member) for name, member in members.items()}


@inline
def wrap(field: Field, halo_copies: Any) -> None:
    """Fill the periodic halo of a whole field, which is given as the first band's view of it."""
    wrap_whole(field, words_of(halo_copies), len(halo_copies))


@inline
def wrap_whole(field: Field, pairs: Integers, count: int) -> None:
    for n in range(count):
        field[point_at(pairs[2 * n], 0)] = field[point_at(pairs[2 * n + 1], 0)]
