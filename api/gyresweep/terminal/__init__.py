"""Tables, progress bars and reports for a terminal."""
