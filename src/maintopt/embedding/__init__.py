"""A plan as a block in someone else's Pyomo model, and that model's answer checked."""
