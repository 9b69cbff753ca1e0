"""From a plan to a checked result."""
