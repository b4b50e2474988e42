name: ochoa-vortex
description: A balanced anticyclone spins down under the seven friction forms of Ochoa, Sheinbaum and Jimenez (2011).
model:
  constants: {speed: -0.5, radius: 50 km, g: 0.02, middle: lx / 2}
  grid: {nx: 160, ny: 160, lx: 800 km, ly: 800 km, walls: free-slip}
  layer: {depth: 100, gravity: g}
  coriolis: {f0: 5e-5}
  initial:
    eta: >-
      -f0 * speed * radius / g * exp(-((x - middle)**2 + (y - middle)**2) / (2 * radius**2))
      - speed**2 / (2 * g) * exp(-((x - middle)**2 + (y - middle)**2) / radius**2)
    u: -speed * (y - middle) / radius * exp(-((x - middle)**2 + (y - middle)**2) / (2 * radius**2))
    v: speed * (x - middle) / radius * exp(-((x - middle)**2 + (y - middle)**2) / (2 * radius**2))
  friction: {type: laplacian, viscosity: 200}
  time: {duration: 60 d}
cases:
  I: {friction.type: laplacian}
  II: {friction.type: gent}
  III: {friction.type: transport-laplacian}
  IV: {friction.type: schar-smith}
  V: {friction.type: symmetric-stress}
  VI: {friction: {type: general-stress, viscosity: 200, a_power: 1, b_power: 1}}
  VII: {friction: {type: biharmonic-stress, viscosity: 2e10}}
