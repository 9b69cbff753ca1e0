"""What the columns of a table mean: their headings, units and numbers, from any source."""
