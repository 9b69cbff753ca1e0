"""`Result`, and what is derived from a solution: bands, rounding, savings and diagnoses."""
