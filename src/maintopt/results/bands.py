from maintopt.results.near_optimal import own_objective as own_objective  # TRANSITIONAL
