"""The closures that return energy, coded from their formulas on whole arrays with nothing of the solver's."""

import numpy as np


class Sheet:
    """A basin inside a wide frame, which is land or the periodic image, so that a shift is a roll."""

    FRAME = 16

    def __init__(self, wet, dx, dy, periodic, slip):
        self.shape, self.periodic, self.dx, self.dy = wet.shape, periodic, dx, dy
        self.wet = self.framed(wet)
        self.wet_u, self.wet_v = self.wet * shifted(self.wet, -1, 0), self.wet * shifted(self.wet, 0, -1)
        self.count = 4 * at_corners(self.wet)
        self.offshore = self.count == 4
        self.slip = np.where(self.offshore, 1.0, slip * np.where(self.count == 3, 1.0, 2.0))

    def framed(self, values):
        values = np.nan_to_num(np.asarray(values, float)[: self.shape[0], : self.shape[1]])
        for axis, wraps in zip((1, 0), self.periodic, strict=True):
            widths = [(self.FRAME,) * 2 if n == axis else (0, 0) for n in range(2)]
            values = np.pad(values, widths, mode="wrap" if wraps else "constant")
        return values

    def inner(self, values):
        return values[self.FRAME : -self.FRAME, self.FRAME : -self.FRAME]

    def wet_mean(self, centres):
        return 4 * at_corners(centres * self.wet) / np.maximum(self.count, 1)

    def gradients(self, u, v, on_corners):
        """Tension, shear and vorticity."""
        u_y, v_x = (u - shifted(u, 0, -1)) / self.dy, (v - shifted(v, -1, 0)) / self.dx
        tension = (shifted(u, 1, 0) - u) / self.dx - (shifted(v, 0, 1) - v) / self.dy
        return tension, on_corners * (v_x + u_y), on_corners * (v_x - u_y)

    def divergence(self, xx, yy, xy):
        on_u = (xx - shifted(xx, -1, 0)) / self.dx + (shifted(xy, 0, 1) - xy) / self.dy
        on_v = (shifted(xy, 1, 0) - xy) / self.dx + (yy - shifted(yy, 0, -1)) / self.dy
        return np.array([self.wet_u * on_u, self.wet_v * on_v])


def shifted(values, east, north):
    return np.roll(values, (-north, -east), (0, 1))


def at_corners(centres):
    return sum(shifted(centres, i, j) for i in (-1, 0) for j in (-1, 0)) / 4


def at_centres(corners):
    return sum(shifted(corners, i, j) for i in (0, 1) for j in (0, 1)) / 4


def backscatter(sheet, u, v, h, f, e, viscosity, rossby_limit, coefficient=0.4, diffusivity=None):
    """h F, de/dt and the negative viscosity."""
    length, h_corner, h = max(sheet.dx, sheet.dy), sheet.wet_mean(h), np.where(sheet.wet, h, 1.0)
    t, s, _ = sheet.gradients(u, v, sheet.slip)
    once = sheet.divergence(h * t, -h * t, h_corner * s) * 2 / [h + shifted(h, -1, 0), h + shifted(h, 0, -1)]
    t_star, s_star, _ = sheet.gradients(*once, sheet.slip)
    nu = -coefficient * length * np.sqrt(2 * np.maximum(e / h, 0))
    normal, shear = h * (nu * t - viscosity * t_star), h_corner * (sheet.wet_mean(nu) * s - viscosity * s_star)
    with np.errstate(all="ignore"):
        share = np.nan_to_num(1 / (1 + np.sqrt(t**2 + at_centres(s**2)) / (np.abs(f) * rossby_limit)))
    gain = -share * viscosity * (h * t * t_star + at_centres(h_corner * s * s_star))
    loss = nu * h * t**2 + at_centres(sheet.wet_mean(nu) * h_corner * s**2)
    steps = {(1, 0): sheet.dx, (-1, 0): sheet.dx, (0, 1): sheet.dy, (0, -1): sheet.dy}
    laplacian = sum(shifted(sheet.wet, *to) * (shifted(e, *to) - e) / step**2 for to, step in steps.items())
    spread = (viscosity / length**2 if diffusivity is None else diffusivity) * laplacian
    return sheet.divergence(normal, -normal, shear), sheet.wet * (gain + loss + spread), nu


def zanna_bolton(sheet, u, v, h, coefficient=1, passes=4):
    t, s, zeta = sheet.gradients(u, v, sheet.offshore)
    q = (at_centres(zeta) ** 2 + at_centres(s) ** 2 + t**2) / 2
    masks = np.array([sheet.wet, sheet.wet, sheet.offshore])
    stress = masks * [q - at_centres(zeta * s), q + at_centres(zeta * s), zeta * at_corners(t)]
    for _ in range(passes):
        for axis in (1, 2):
            stress = (np.roll(stress, 1, axis) + 2 * stress + np.roll(stress, -1, axis)) / 4
        stress *= masks
    return sheet.divergence(*(-coefficient * sheet.dx * sheet.dy * stress * [h, h, sheet.wet_mean(h)]))


def random_network(hidden, seed=0):
    """The arrays of a file, with its test vectors."""
    rng, sizes, arrays = np.random.default_rng(seed), [27, *hidden, 3], {}
    for n in range(len(sizes) - 1):
        arrays[f"A{n}"] = rng.normal(0, 0.3 / sizes[n] ** 0.5, sizes[n : n + 2])
        arrays[f"b{n}"] = rng.normal(0, 0.003, sizes[n + 1])
    arrays["x_test"] = rng.normal(size=27)
    return arrays | {"y_test": answer(arrays, arrays["x_test"])}


def answer(weights, x):
    for n in range(sum(name.startswith("A") for name in weights)):
        x = (x * (x > 0) if n else x) @ weights[f"A{n}"] + weights[f"b{n}"]
    return x


def neural(sheet, u, v, h, weights, coefficient=1):
    t, s, zeta = sheet.gradients(u, v, sheet.offshore)
    fields = sheet.wet * [at_centres(s), t, at_centres(zeta)]
    x = np.stack([shifted(field, i, j) for field in fields for j in (-1, 0, 1) for i in (-1, 0, 1)], axis=-1)
    size = np.linalg.norm(x, axis=-1, keepdims=True)
    y = answer(weights, x / np.where(size > 0, size, 1))
    xy, xx, yy = np.moveaxis(-coefficient * sheet.dx * sheet.dy * size**2 * y, -1, 0)
    return sheet.divergence(h * xx, h * yy, sheet.offshore * sheet.wet_mean(h) * at_corners(xy))
