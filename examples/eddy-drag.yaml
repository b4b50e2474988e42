name: eddy-drag
description: >-
  Bottom drag in the eddying two-layer gyre of MOM6, on which recent closures are published. Each run takes about three
  minutes. Compare mean_layer_eddy_kinetic_energy.
model:
  grid: {nx: 88, ny: 80, lx: 1880 km, ly: 2220 km, walls: free-slip}
  layer:
    depth: min(2000, 100 + 2159 * sin(pi * x / lx) * (1 - exp((y - ly) / 4e5)))
    gravity: 0.98
    density: 1035
  interfaces:
    - {depth: 1000, gravity: 0.0098}
  coriolis: {f0: 7.43e-5, beta: 1.75e-11}
  wind: {x: 0.1 * (1 - cos(2 * pi * y / ly))}
  friction: {type: biharmonic-smagorinsky, coefficient: 2.1766}  # 0.06 in MOM6
  drag: {type: linear, resistance: 3e-4}
  time: {duration: 7300 d, scheme: semi-implicit, precision: float32}
  output: {average_from: 3650 d, series_every: 30 d}
sweep:
  drag.resistance: [3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2]
