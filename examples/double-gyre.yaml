name: double-gyre
description: How the wall condition and the viscosity shape a wind-driven double gyre and its jet.
model:
  grid: {nx: 128, ny: 128, lx: 1500 km, ly: 1500 km}
  layer: {depth: 700, gravity: 0.025}
  coriolis: {f0: 7e-5, beta: 2e-11}
  wind: {x: -0.09 * (cos(2 * pi * y / ly) + 0.3 * cos(pi * y / ly))}
  friction: {type: symmetric-stress, viscosity: 500}
  drag: {type: linear, resistance: 5e-5}
  time: {duration: 4 years}
sweep:
  grid.walls: [no-slip, free-slip]
  friction.viscosity: [120, 400, 1200, 4000]
