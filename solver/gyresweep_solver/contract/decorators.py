"""The decorators that make a compiled plugin from a function."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from gyresweep_solver.contract.outputs import Map, MemoryDeclaration, read_memory
from gyresweep_solver.contract.parameters import ArrayParameter, Derived, Parameter
from gyresweep_solver.contract.plugins import MAX_REACH, DragLaw, FrictionScheme, GridScheme, InterfaceFlux, Kernel
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.native.data_files import DataFiles, declare
from gyresweep_solver.native.extending import inline

Scheme = TypeVar("Scheme", bound=GridScheme)


def split_parameters(given: Sequence[Any]) -> tuple[tuple[Parameter, ...], tuple[ArrayParameter, ...]]:
    """Separate the parameters that are numbers or fields from those that are arrays."""
    arrays = tuple(each for each in given if isinstance(each, ArrayParameter))
    return tuple(each for each in given if each not in arrays), arrays


def friction_scheme(
    *,
    parameters: Sequence[Parameter | ArrayParameter],
    max_rate: Callable[[Any, Scales], float],
    work: Sequence[str] = (),
    reach: int | Callable[[Any], float] = 3,
    capped: bool = False,
    derived: Sequence[Derived] = (),
    validate: Callable[[Any], None] | None = None,
    viscosities: Sequence[str] | None = None,
    munk_viscosity: str | None = None,
    memory: MemoryDeclaration = (),
    maps: Sequence[Map] = (),
    data_files: DataFiles = None,
) -> Callable[[Kernel], FrictionScheme]:
    """Make a friction scheme of `kernel(state, grid, params, work, force)`, which adds to `force`.

    `max_rate(params, scales)` is plain Python. It bounds the damping rate (1/s) of any flow, and sets the time
    step; in its `params` a field is reduced to its largest value. `work` names the kernel's scratch fields.
    `reach` bounds how many cells away the force feels the velocity and the thickness: 1 for the Laplacian, 2
    for its square. One that is larger than need be costs only a little speed. It is at most 12, and may be a function
    of `params`. `memory` and `maps` add fields to `work`: see `Memory` and `Map`. A kernel may draw from `np.random`,
    which is seeded for each band and step; two bands that compute the same point then draw different numbers.

    A scheme whose viscosity follows the flow is `capped`: it keeps the damping rate beyond `max_rate` under
    `params.rate_cap`, for which the time step leaves room. `validate(params)` may raise ParameterError.

    `viscosities` names the members of `params` whose `corner` is the harmonic mean of the cells around, which keeps
    a steady shear stress exact across a jump; by default, those in m^2/s or m^4/s. `munk_viscosity` names the member
    that a northward current along a wall feels, if that is not the largest of them.

    `data_files` lists all the files or folders that the scheme takes data from, by their paths from its own file.
    When their contents change, no earlier result is used again.
    """
    return _grid_scheme(
        FrictionScheme,
        parameters,
        work,
        reach,
        memory,
        data_files,
        max_rate=max_rate,
        derived=tuple(derived),
        validate=validate,
        maps=tuple(maps),
        capped=capped,
        viscosities=None if viscosities is None else _names("viscosities", viscosities),
        munk_viscosity=munk_viscosity,
    )


def interface_flux(
    *,
    parameters: Sequence[Parameter | ArrayParameter],
    max_rate: Callable[[Any, Scales], float],
    work: Sequence[str] = (),
    reach: int | Callable[[Any], float] = 3,
    derived: Sequence[Derived] = (),
    validate: Callable[[Any], None] | None = None,
    memory: MemoryDeclaration = (),
    maps: Sequence[Map] = (),
    data_files: DataFiles = None,
) -> Callable[[Kernel], InterfaceFlux]:
    """Make an interface flux of `kernel(state, grid, params, work, flux)`, which adds to `flux`.

    The kernel is called for each interface, with an `InterfaceState`. It gives the volume flux (m2/s) that passes under
    the interface. The solver takes the opposite flux from the water above, and limits both to what the cells hold.

    `max_rate(params, scales)` bounds the rate (1/s) at which the flux flattens any shape of the interface. The other
    arguments are as for `friction_scheme`.
    """
    return _grid_scheme(
        InterfaceFlux,
        parameters,
        work,
        reach,
        memory,
        data_files,
        max_rate=max_rate,
        derived=tuple(derived),
        validate=validate,
        maps=tuple(maps),
        capped=False,
    )


def _grid_scheme(
    plugin_class: type[Scheme],
    parameters: Sequence[Parameter | ArrayParameter],
    work: Sequence[str],
    reach: int | Callable[[Any], float],
    memory: MemoryDeclaration,
    data_files: DataFiles,
    **members: Any,
) -> Callable[[Kernel], Scheme]:
    """Return the decorator that makes a compiled plugin of `plugin_class`. `members` are passed to that class."""
    most, needed = (MAX_REACH, reach) if callable(reach) else (check_reach(reach), None)
    work = _names("work", work)

    def decorate(kernel: Kernel) -> Scheme:
        numbers, arrays = split_parameters(parameters)
        return plugin_class(
            kernel=inline(kernel),
            parameters=numbers,
            arrays=arrays,
            work=work,
            reach=most,
            needed_reach=needed,
            memory=read_memory(memory),
            data_files=declare(data_files, kernel),
            **members,
        )

    return decorate


def check_reach(reach: int) -> int:
    """Return `reach`. Raises ValueError if the solver does not allow it."""
    if not 1 <= reach <= MAX_REACH:
        raise ValueError(f"reach must be from 1 to {MAX_REACH} cells, not {reach}")
    return reach


def _names(key: str, names: Sequence[str]) -> tuple[str, ...]:
    if isinstance(names, str):
        raise ValueError(f"{key} must be a list of names, such as [{names!r}]")
    return tuple(names)


def drag_law(
    *,
    parameters: Sequence[Parameter],
    tensor: bool = False,
    derived: Sequence[Derived] = (),
    validate: Callable[[Any], None] | None = None,
    data_files: DataFiles = None,
) -> Callable[[Kernel], DragLaw]:
    """Make a drag law of `law(flow, params)`, which returns the resistance r (m/s) in stress / density = r u.

    A `tensor` law returns the matrix that takes the place of r, as (xx, xy, yx, yy). Every member of `params`
    is a number: a field arrives as its value at the point. `validate(params)` may raise ParameterError.
    `data_files` is as for `friction_scheme`.
    """

    if split_parameters(parameters)[1] or any(each.array for each in derived):
        raise ValueError(
            "a drag law takes numbers and fields; only a friction scheme or an interface flux takes arrays"
        )

    def decorate(law: Kernel) -> DragLaw:
        files = declare(data_files, law)
        return DragLaw(inline(law), tuple(parameters), tuple(derived), validate, tensor, data_files=files)

    return decorate
