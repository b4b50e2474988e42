"""Read results back: the run table, series, fields, stations and Sobol indices."""
