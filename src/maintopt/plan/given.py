from maintopt.plan.plan import require_plan as require_plan  # TRANSITIONAL
