"""The built-in friction schemes and drag laws. They are registered through entry points like any others."""
