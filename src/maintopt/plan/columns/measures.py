from maintopt.plan.columns.headings import TimeUnit as TimeUnit  # TRANSITIONAL
from maintopt.plan.columns.headings import measured as measured
