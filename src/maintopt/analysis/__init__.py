"""Further questions about a plan: its stability, its frontier and its simulation; fitted lives."""
