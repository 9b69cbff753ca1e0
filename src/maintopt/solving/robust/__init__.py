"""Plans with noise: scenario programmes, the whole box, and what they mean to the user."""
