"""Pictures of a run before it starts."""
