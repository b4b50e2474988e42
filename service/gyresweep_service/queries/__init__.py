"""Reading results back: the run table, series and fields."""
