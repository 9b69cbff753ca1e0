"""Problems with noise: the worst points of a box, scenario generation, and minimax regret."""
