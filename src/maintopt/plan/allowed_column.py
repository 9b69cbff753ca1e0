from maintopt.plan.allowed import listed_in_table as listed_in_table  # TRANSITIONAL
from maintopt.plan.allowed import with_column as with_column
