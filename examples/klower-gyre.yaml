name: klower-gyre
description: The eddying double gyre of Klöwer et al. (2018), for 30 years. This is one long run, of ten minutes or less.
model:
  constants: {omega: 7.292e-5, earth: 6371 km}
  grid: {nx: 128, ny: 128, lx: 3840 km, ly: 3840 km, walls: no-slip}
  layer: {depth: 500, gravity: 10, density: 1000}
  coriolis: {f0: 2 * omega * sin(pi / 6) - beta * ly / 2, beta: 2 * omega * cos(pi / 6) / earth}
  advection: arakawa-lamb
  wind: {x: 0.12 * (cos(2 * pi * (y / ly - 0.5)) + 2 * sin(pi * (y / ly - 0.5)))}
  friction: {type: biharmonic-symmetric, viscosity: 4.86e11}
  drag: {type: quadratic, cd: 1e-5}
  time: {duration: 30 years}
  output: {snapshot_every: 1 year, series_every: 0.01 year}
