from maintopt.solvers.global_search.pricing import Chunk  # noqa: F401  # TRANSITIONAL
