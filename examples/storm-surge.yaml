name: storm-surge
description: >-
  A surge of 3 m and an onshore gale flood a low plain behind a beach ridge, through an inlet and over the ridge. Compare
  the largest wet_area of each drag law.
model:
  constants: {cd: 0.0025}  # of each law, in water 1 m deep
  grid: {nx: 120, ny: 48, lx: 30 km, ly: 12 km}
  layer:
    drying: true
    # The shore is at x = 8 km. The plain rises by 0.2 m in each km, and a river's valley crosses it.
    depth: >-
      max(1e-3 * (8e3 - x), 2e-4 * (8e3 - x))
      - 1.5 * exp(-((x - 9e3) / 600)**2) * (1 - exp(-((y - 5e3) / 900)**2))
      + 1.5 * exp(-((y - 5e3 - 1500 * sin((x - 9e3) / 2500)) / 600)**2)
  coriolis: {f0: 1e-4}
  open_boundaries:
    sea: {where: west, eta: 3 * sin(pi * t / 43200)**2}
  initial: {eta: 0 * x}  # as a field, so that the pools in the valley start full
  wind: {x: 0.5 * sin(pi * t / 43200)**2}
  friction: {type: symmetric-stress, viscosity: 20}
  time: {duration: 12 h}
  output: {average_from: 0, snapshot_every: 1 h}
cases:
  manning: {drag: {type: manning, n: sqrt(cd / 9.81)}}
  quadratic: {drag: {type: quadratic, cd: cd}}
  log-law: {drag: {type: log-law, z0: exp(-1 - 0.4 / sqrt(cd))}}
sweep:
  constants.cd: [0.0025, 0.006, 0.016, 0.04, 0.1]
