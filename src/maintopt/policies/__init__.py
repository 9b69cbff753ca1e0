"""Maintenance policies, one to a file."""

from maintopt.policies.age import AgeReplacement
from maintopt.policies.block import BlockReplacement
from maintopt.policies.fixed_schedule import FixedSchedule
from maintopt.policies.imperfect_repair import ImperfectRepair
from maintopt.policies.inspection import Inspection
from maintopt.policies.minimal_repair import MinimalRepair
from maintopt.policies.policy import Curves, Policy, Words
from maintopt.policies.processes.renewals import Process
from maintopt.policies.proof_test import ProofTest
from maintopt.policies.rates import COST_KEYS, QUANTITIES, Costs, Frequencies, Rates

__all__ = [
    "COST_KEYS",
    "DEFAULT_POLICY",
    "POLICIES",
    "QUANTITIES",
    "Costs",
    "Curves",
    "Frequencies",
    "Policy",
    "Process",
    "Rates",
    "Words",
]

POLICIES: dict[str, type[Policy]] = {
    "age": AgeReplacement,
    "block": BlockReplacement,
    "minimal_repair": MinimalRepair,
    "fixed_schedule": FixedSchedule,
    "imperfect_repair": ImperfectRepair,
    "inspection": Inspection,
    "proof_test": ProofTest,
}
DEFAULT_POLICY = "age"
