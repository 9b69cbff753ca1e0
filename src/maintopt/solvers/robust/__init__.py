"""Plans with noise: scenario problems, the whole box, and what they mean to the user."""
