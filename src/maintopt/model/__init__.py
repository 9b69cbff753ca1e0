"""Plans as plain Pyomo algebra."""
