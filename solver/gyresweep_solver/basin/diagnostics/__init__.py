"""The diagnostics of a run. None of them changes the flow."""
