# TRANSITIONAL
from collections.abc import Mapping
from typing import Any

from maintopt.plan.columns.options import Reading
from maintopt.plan.noise.scenario_table import ScenarioTable as ScenarioTable
from maintopt.plan.noise.scenario_table import as_scenario_table
from maintopt.plan.noise.scenario_table import is_heading as is_heading
from maintopt.plan.noise.scenario_table import is_numeric as is_numeric


def with_frame_read(settings: Mapping[str, Any], reading: Reading) -> Mapping[str, Any]:
    """A plan's settings, with any DataFrame of scenarios read as `reading` says."""
    robust = settings.get("robust")
    if not isinstance(robust, Mapping) or not hasattr(robust.get("scenarios"), "iloc"):
        return settings
    scenarios = as_scenario_table(robust["scenarios"], reading)
    return {**settings, "robust": {**robust, "scenarios": scenarios}}
