from maintopt.analysis.sensitivity import Optima as Optima  # TRANSITIONAL
