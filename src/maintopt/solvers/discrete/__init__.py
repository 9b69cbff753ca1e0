"""Plans in which some assets may take only their allowed intervals."""
