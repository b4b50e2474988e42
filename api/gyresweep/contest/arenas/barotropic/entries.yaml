# What tools/standings.py runs. `scheme`, `calibrate` and `set` are as for `gyresweep rank`.
# The first entry is the plain friction, whose skill is 0.
entries:
  - {scheme: biharmonic-symmetric, label: plain}
  - {scheme: backscatter, calibrate: ["rossby_limit=0.5:8"]}
  - scheme: backscatter
    calibrate: ["viscosity=3e12:3e13", "rossby_limit=1:12", "diffusivity=1e3:5e4"]
    label: backscatter, retuned
  - {scheme: zanna-bolton, calibrate: ["coefficient=0.4:2.5"]}
  - {scheme: biharmonic-leith, calibrate: ["coefficient=0.6:2"]}
  - {scheme: biharmonic-smagorinsky, calibrate: ["coefficient=0.4:2"]}
  - {scheme: biharmonic-symmetric, calibrate: ["viscosity=3e11:6e12"]}
  - {scheme: leith, calibrate: ["coefficient=0.3:1.2"]}
  - {scheme: smagorinsky, calibrate: ["coefficient=0.15:0.8"]}
  - {scheme: symmetric-stress, calibrate: ["viscosity=100:1000"]}
  - {scheme: anisotropic, calibrate: ["along=50:2000", "across=50:2000"]}
  - scheme: backscatter
    calibrate: ["rossby_limit=1:12", "walls=0.4:1"]
    set: [advection=arakawa-lamb]
    label: backscatter, arakawa-lamb
  - scheme: neural
    calibrate: ["coefficient=0.2:1"]
    set: [weights=Tall.nc]
    weights:
      file: Tall.nc
      source: (FGR3, hidden-layer-20, seed-default) of github.com/m2lines/ANN-momentum-mesoscale
# Changes to the model for the short runs that time each entry's step.
timing:
  time.duration: 1 year
  output: {average_from: 4 mo, snapshot_every: 1 year}
