"""The time to solve for the steady state of MITgcm's barotropic gyre, beside stepping to it."""

import gyre

_MITGCM = {
    "layer": {"depth": 5000, "gravity": 9.81, "density": 1000},
    "coriolis": {"f0": 1e-4, "beta": 1e-11},
    "wind": {"x": "-0.1 * cos(pi * y / ly)"},
    "friction": {"type": "laplacian", "viscosity": 400},
    "drag": {"type": "linear", "resistance": 1e-3},
}


def report(cells: int, nonlinear: bool, duration: float = 0.0) -> None:
    grid = {"nx": cells, "ny": cells, "lx": 1200e3, "ly": 1200e3}
    time = {"duration": duration} if duration else {"steady": True}
    run = gyre.start(_MITGCM | {"grid": grid, "nonlinear": nonlinear, "time": time})
    transport = run.metrics(run.observe(duration))["max_transport"] / 1e6
    how = f"stepped for {duration / gyre.DAY:g} d" if duration else "solved"
    equations = "nonlinear" if nonlinear else "linear"
    print(f"{cells:4}^2  {equations:10}{how:19}{run.clock.wall_time:7.2f} s  {transport:.4f} Sv")


def main() -> None:
    for nonlinear in (False, True):
        report(60, nonlinear, 500 * gyre.DAY)
        for cells in (60, 256):
            report(cells, nonlinear)


if __name__ == "__main__":
    main()
