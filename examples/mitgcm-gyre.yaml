name: mitgcm-gyre
description: The barotropic gyre of the MITgcm tutorial, with linear drag. At 1e-3 m/s that model settles at 26.883 Sv.
model:
  grid: {nx: 60, ny: 60, lx: 1200 km, ly: 1200 km, walls: no-slip}
  layer: {depth: 5000, gravity: 9.81, density: 1000}
  coriolis: {f0: 1e-4, beta: 1e-11}
  nonlinear: false
  wind: {x: -0.1 * cos(pi * y / ly)}
  friction: {type: laplacian, viscosity: 400}
  drag: {type: linear, resistance: 1e-3}
  time: {duration: 500 d, scheme: semi-implicit}
sweep:
  drag.resistance: [1e-3, 2e-3]
