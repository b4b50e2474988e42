name: munk-layer
description: "Munk's wind-driven gyre: the western boundary current widens as the cube root of the viscosity."
model:
  constants: {tau0: 0.1}
  grid: {nx: 120, ny: 40, lx: 1200 km, ly: 1200 km, walls: {north: free-slip, south: free-slip}}
  layer: {depth: 500, gravity: 0.2}
  coriolis: {f0: 5e-5, beta: 2e-11}
  nonlinear: false
  wind: {x: -tau0 * cos(pi * y / ly)}
  friction: {type: symmetric-stress, viscosity: 1000}
  time: {duration: 2 years}
sweep:
  friction.viscosity: {log: [500, 16000], count: 6}
