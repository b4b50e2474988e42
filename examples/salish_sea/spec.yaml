name: salish-sea
description: The tides of the Salish Sea, forced from Neah Bay, with three drag laws fitted to six other gauges.
model:
  grid: {nx: 120, ny: 178, lx: 240 km, ly: 356 km, origin: {lon: -125.4, lat: 47}}
  layer: {depth: {file: bathymetry_202108.nc, outside: land}, min_depth: 10}
  nonlinear: false
  open_boundaries:
    ocean:
      where: lon < -124.6 and lat < 48.8
      tides: {M2: {amplitude: 0.777, phase: 246.3}, K1: {amplitude: 0.492, phase: 248.3}}
  time: {duration: 6 d, ramp: 1 d, precision: float32}
  output: {average_from: 3 d, snapshot_every: 6 d}
targets:
  M2: {stations: {file: gauges.csv}, tolerance: 5 cm}
  K1: {stations: {file: gauges.csv}, tolerance: 5 cm}
cases:
  quadratic:
    drag: {type: quadratic}
    calibrate: {parameters: {drag.cd: {log: [0.003, 0.03]}}, members: 4, rounds: 4}
  manning:
    drag: {type: manning}
    calibrate: {parameters: {drag.n: {log: [0.035, 0.12]}}, members: 4, rounds: 4}
  log-law:
    drag: {type: log-law}
    calibrate: {parameters: {drag.z0: {log: [0.03, 2]}}, members: 4, rounds: 4}
