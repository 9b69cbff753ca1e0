from maintopt.solvers.variants import CandidateIntervals, pinned, within_bounds  # noqa: F401  # TRANSITIONAL
