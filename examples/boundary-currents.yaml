name: boundary-currents
description: The width of the western boundary current under Laplacian friction, biharmonic friction and linear drag.
model:
  constants: {width: 20 km}
  grid: {nx: 800, ny: 20, lx: 4000 km, ly: 4000 km, walls: {north: free-slip, south: free-slip}}
  layer: {depth: 500, gravity: 9.81}
  coriolis: {f0: 5e-5, beta: 2e-11}
  nonlinear: false
  wind: {x: -0.1 * cos(pi * y / ly)}
  time: {steady: true}
  output: {precision: float64}
cases:
  munk: {friction: {type: laplacian, viscosity: beta * width**3}}
  biharmonic: {friction: {type: biharmonic, viscosity: beta * width**5}}
  stommel: {drag: {type: linear, resistance: beta * width * 500}}
sweep:
  constants.width: {log: [20 km, 60 km], count: 5}
