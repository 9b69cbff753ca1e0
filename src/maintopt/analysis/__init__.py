"""Questions about a solved plan."""
