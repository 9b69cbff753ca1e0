"""Maintenance policies, one to a file."""

from maintopt.policies.age import AgeReplacement
from maintopt.policies.block import BlockReplacement
from maintopt.policies.fixed_schedule import FixedSchedule
from maintopt.policies.imperfect_repair import ImperfectRepair
from maintopt.policies.minimal_repair import MinimalRepair
from maintopt.policies.policy import Curves, Frequencies, Policy

__all__ = ["POLICIES", "Curves", "Frequencies", "Policy"]

POLICIES: dict[str, type[Policy]] = {
    "age": AgeReplacement,
    "block": BlockReplacement,
    "minimal_repair": MinimalRepair,
    "fixed_schedule": FixedSchedule,
    "imperfect_repair": ImperfectRepair,
}
