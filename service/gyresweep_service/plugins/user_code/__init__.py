"""Plugins that a user gives as files or Python objects, with no package, and how other processes get their code."""
