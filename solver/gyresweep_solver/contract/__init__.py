"""What a plugin is, what its kernel receives, and how plugins are found."""
