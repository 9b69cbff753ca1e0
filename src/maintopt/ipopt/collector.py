from maintopt.ipopt.runtime import collector_paused as collector_paused  # TRANSITIONAL
