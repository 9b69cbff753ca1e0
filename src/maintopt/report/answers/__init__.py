"""The description of each kind of answer: its findings and its tables."""
