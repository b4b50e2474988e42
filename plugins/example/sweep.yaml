# A gyre with both plugins of this package. A rougher bed slows it.
name: example-plugins
model:
  grid: {nx: 24, ny: 24, lx: 600 km, ly: 600 km}
  layer: {depth: 50, gravity: 0.5}
  coriolis: {f0: 5e-5, beta: 2e-11}
  wind: {x: -0.1 * cos(pi * y / ly)}
  friction:
    - {type: symmetric-stress, viscosity: 2000}
    - {type: divergence-damping, bulk_viscosity: 5000}
  drag: {type: white-colebrook, roughness: 5 cm}
  time: {duration: 30 d}
sweep:
  drag.roughness: [1 mm, 5 cm, 1 m]
