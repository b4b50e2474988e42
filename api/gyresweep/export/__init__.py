"""Results and specs as files: JSON, CSV, NetCDF and YAML."""
