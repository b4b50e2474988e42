"""Two plugins in a distribution of their own, which use nothing but the public contract."""
