from maintopt.analysis.sensitivity import accuracy as accuracy  # TRANSITIONAL
