name: scale-selectivity
description: Laplacian and biharmonic friction damp the grid scale alike here. What do they do to longer waves and eddies?
model:
  constants: {wavelength: 300 km, k: 2 * pi / wavelength, eddies: 0}
  grid: {nx: 60, ny: 60, lx: 600 km, ly: 600 km, periodic: [x, y]}
  layer: {depth: 500, gravity: 0.02}
  nonlinear: false
  initial:
    u: -0.1 * eddies * cos(k * x) * sin(k * y)
    v: 0.1 * sin(k * x) * cos(eddies * k * y)
  friction: {type: laplacian, damping_time: 1 d}
  time: {duration: 90 d, scheme: rk4}
  output: {series_every: 1 d}
cases:
  waves: {constants.eddies: 0}
  eddies: {constants.eddies: 1}
sweep:
  friction.type: [laplacian, biharmonic]
  constants.wavelength: [20 km, 40 km, 75 km, 150 km, 300 km, 600 km]
