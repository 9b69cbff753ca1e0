"""A plan as arrays: the fleet, its scenarios, and the statistic to minimise."""
