"""The sections of the `model` key, and their validation for one run."""
