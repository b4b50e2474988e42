# The rules of this arena. The model is that of reference.yaml, on the grid of each trial.
trials:
  tuned: {nx: 64, ny: 64}  # schemes are calibrated and ranked here
  finer: {nx: 128, ny: 128}  # the standings also score them here, with no new calibration
maps: [mean_eta, eta_std]
metrics: [mean_kinetic_energy]
plain_viscosity: friction.viscosity  # its path in the model
labels:
  tuned: 60 km
  finer: 30 km
  reference: 15 km
  caveat: is itself not converged
  picture: "The surface of a double gyre, 3840 km across: its mean and its variability"
