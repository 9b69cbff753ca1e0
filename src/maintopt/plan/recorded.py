from maintopt.plan.records import RecordedLife as RecordedLife  # TRANSITIONAL
