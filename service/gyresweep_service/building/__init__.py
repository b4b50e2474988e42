"""Turn a validated model into the solver's arrays, and into a run that is ready to step."""
