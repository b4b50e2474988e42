name: contest-reference
description: The double gyre of Klöwer et al. (2018) at 15 km. The first seed is the contest's reference, and the second a perfect scheme.
model:
  constants: {omega: 7.292e-5, earth: 6371 km}
  grid: {nx: 256, ny: 256, lx: 3840 km, ly: 3840 km, walls: no-slip}
  layer: {depth: 500, gravity: 10, density: 1000}
  coriolis: {f0: 2 * omega * sin(pi / 6) - beta * ly / 2, beta: 2 * omega * cos(pi / 6) / earth}
  wind: {x: 0.12 * (cos(2 * pi * (y / ly - 0.5)) + 2 * sin(pi * (y / ly - 0.5)))}
  friction: {type: biharmonic-symmetric, viscosity: 0.018 * dx**3}
  drag: {type: quadratic, cd: 1e-5}
  initial: {u: 1e-3 * noise}
  time: {duration: 15 years, scheme: semi-implicit, precision: float32}
  output: {average_from: 5 years, snapshot_every: 15 years, series_every: 0.02 year}
sweep:
  seed: [0, 1]
