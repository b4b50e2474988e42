"""The plugin contract: how a plugin is declared, and what its kernel receives."""
