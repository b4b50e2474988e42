"""Reading users' files. Fields are put on the model's grid when a sweep is planned, and kept in its store."""
