from maintopt.validation import MOST_LISTED as MOST_LISTED  # TRANSITIONAL
