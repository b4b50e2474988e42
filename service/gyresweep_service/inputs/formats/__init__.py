"""One reader for each kind of file. The readers do no regridding."""
