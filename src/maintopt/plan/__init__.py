"""Plans: the assets, their shared limits, and the checks that every plan has passed."""

from maintopt.plan.groups import Group
from maintopt.plan.keys import Asset
from maintopt.plan.noise.keys import Noise, Robust
from maintopt.plan.plan import Plan
from maintopt.plan.settings import Limits

__all__ = ["Asset", "Group", "Limits", "Noise", "Plan", "Robust"]
