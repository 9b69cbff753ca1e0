"""Maintenance policies, one to a file."""

from maintopt.policies.age import Age
from maintopt.policies.block import Block
from maintopt.policies.fixed_schedule import FixedSchedule
from maintopt.policies.imperfect_repair import ImperfectRepair
from maintopt.policies.minimal_repair import MinimalRepair
from maintopt.policies.policy import Curves, Frequencies, Policy

__all__ = ["POLICIES", "Curves", "Frequencies", "Policy"]

POLICIES: dict[str, type[Policy]] = {
    "age": Age,
    "block": Block,
    "minimal_repair": MinimalRepair,
    "fixed_schedule": FixedSchedule,
    "imperfect_repair": ImperfectRepair,
}
