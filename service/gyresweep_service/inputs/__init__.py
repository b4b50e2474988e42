"""Fields from users' files. They are put on the grid when a sweep is planned, and travel in its store."""
