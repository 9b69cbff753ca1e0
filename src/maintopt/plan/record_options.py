from maintopt.plan.records import KINDS as KINDS  # TRANSITIONAL
from maintopt.plan.records import RECORDS_KEYS as RECORDS_KEYS
from maintopt.plan.records import Options as Options
from maintopt.plan.records import flag as flag
from maintopt.plan.records import options_from as options_from
