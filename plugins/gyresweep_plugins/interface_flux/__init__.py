"""The built-in interface fluxes, one to a file."""
