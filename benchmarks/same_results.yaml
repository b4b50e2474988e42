name: same-results
description: Short runs that reach every part of the step. same_results.py runs them in each time scheme and precision.
model:
  grid: {nx: 40, ny: 36, lx: 800 km, ly: 720 km}
  layer: {depth: 500, gravity: 0.05}
  coriolis: {f0: 5e-5, beta: 2e-11}
  wind: {x: -0.2 * cos(pi * y / ly)}
  friction: {type: symmetric-stress, viscosity: 800}
  drag: {type: quadratic, cd: 2.5e-3}
  initial: {eta: 0.1 * noise}
  time: {duration: 40 d}
  output: {precision: float64, snapshot_every: 7 d, average_from: 20 d}
cases:
  flat: {}
  linear: {nonlinear: false, drag: {type: linear, resistance: 1e-3}}
  coast: {grid.land: (x - lx / 3)**2 + (y - ly / 2)**2 < 1e10, layer.depth: 300 + 400 * x / lx}
  periodic: {grid.periodic: x, advection: arakawa-lamb, friction: {type: biharmonic-smagorinsky, coefficient: 2}}
  capped: {friction: {type: smagorinsky, coefficient: 40}}
  matrix drag: {drag: [{type: veering, cd: 2e-3, angle: 20}, {type: linear, resistance: 1e-4}]}
  memory: {friction: {type: backscatter, viscosity: 2e11, rossby_limit: 8}}
  in NumPy: {friction: [{type: laplacian, viscosity: 800}, {type: red-noise}]}
  tracers: {tracers: {dye: {initial: x < lx / 2, diffusivity: 100, biharmonic: 1e9}}}
  tides:
    layer: {depth: 20 + 30 * x / lx, gravity: 9.81}
    time.duration: 4 d
    time.ramp: 1 d
    wind.y: 0.05 * sin(2e-5 * t)
    equilibrium_eta: 0.05 * cos(1.4e-4 * t - x / lx)
    open_boundaries:
      east: {where: east, tides: {M2: {amplitude: 0.5, phase: 40}}}
      north: {where: north, type: radiating}
    output: {precision: float64, snapshot_every: 1 d, average_from: 2 d, stations: {pier: {x: 200 km, y: 300 km}}}
