name: shelf-drag
description: The current that a wind drives in 20 m of water, over sand, ripples, waves and a stratified bed layer.
model:
  grid: {nx: 2, ny: 2, lx: 10 km, ly: 10 km, periodic: [x, y]}
  layer: {depth: 20}
  wind: {x: 0.1}
  time: {steady: true}
  output: {precision: float64}
cases:
  sand: {drag: {type: log-law, grain_size: 0.5 mm, height: 5}}
  ripples: {drag: {type: log-law, z0: 6 mm, height: 5}}
  stratified: {drag: {type: monin-obukhov, grain_size: 0.5 mm, height: 5, buoyancy_flux: -1e-8}}
  grant-madsen:
    drag: {type: grant-madsen, grain_size: 0.5 mm, height: 5, wave_velocity: 0.4, wave_period: 8, wave_direction: 0}
  soulsby:
    drag: {type: soulsby, grain_size: 0.5 mm, height: 5, wave_velocity: 0.4, wave_period: 8, wave_direction: 0}
  oblique-ripples: {drag: {type: tensor, cd_along: 1.5e-3, cd_across: 3.5e-3, angle: 45}}
sweep:
  wind.x: {log: [0.02, 1], count: 8}
