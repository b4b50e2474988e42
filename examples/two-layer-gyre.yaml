name: two-layer-gyre
description: >-
  The double gyre of MOM6 in two layers, with so much viscosity that it has no eddies. The lower layer is empty where
  the bed rises above the interface. Rossby waves bring it nearly to rest within two years, and are faster under a
  stronger stratification. Compare layer_kinetic_energy.
model:
  grid: {nx: 88, ny: 80, lx: 1880 km, ly: 2220 km, walls: free-slip}
  layer:
    depth: min(2000, 100 + 2159 * sin(pi * x / lx) * (1 - exp((y - ly) / 4e5)))
    gravity: 0.98  # a tenth of the Earth's, which allows a longer time step
    density: 1035
  interfaces:
    - {depth: 1000, gravity: 0.0098}
  coriolis: {f0: 7.43e-5, beta: 1.75e-11}
  wind: {x: 0.1 * (1 - cos(2 * pi * y / ly))}
  friction: {type: symmetric-stress, viscosity: 1e4}
  drag: {type: linear, resistance: 3e-4}
  time: {duration: 720 d, scheme: semi-implicit}
  output: {snapshot_every: 90 d, series_every: 10 d}
sweep:
  interfaces.0.gravity: [0.0098, 0.0196]
