"""Results as files: JSON, CSV, NetCDF and PNG."""
