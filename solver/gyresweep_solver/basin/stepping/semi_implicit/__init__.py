"""The semi-implicit time scheme, whose step is not limited by gravity waves."""
