name: tracer-fronts
description: A front in still water overshoots under biharmonic diffusion, and leaks too fast under an arithmetic face mean.
model:
  grid: {nx: 100, ny: 1, lx: 200 km, ly: 200 km}
  layer: {depth: 100, gravity: 1e-3}
  tracers:
    laplacian: {initial: x < lx / 2, diffusivity: 100}
    biharmonic: {initial: x < lx / 2, biharmonic: 3e9}
    harmonic: {initial: x < lx / 2, diffusivity: "where(x < lx / 2, 400, 20)"}
    arithmetic: {initial: x < lx / 2, diffusivity: "where(x < lx / 2, 400, 20)", face_mean: arithmetic}
  time: {duration: 10 d, dt: 60}
  output: {precision: float64}
sweep:
  grid.nx: [50, 100, 200]
