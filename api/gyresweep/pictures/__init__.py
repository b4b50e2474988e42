"""PNG pictures of results, and previews of a run before it starts."""
