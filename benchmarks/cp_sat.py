"""Solve with CP-SAT the binary program that `calendars.py` sends, without importing maintopt."""

import pickle
import sys
from math import floor, isinf

from ortools.sat.python import cp_model

ROW_SCALE, COST_SCALE = 10, 1e6
"""CP-SAT takes whole numbers, and the benchmark's hours have one decimal."""


def main() -> None:
    seconds, cost, upper, starts, columns, entries, floors, ceilings = pickle.load(sys.stdin.buffer)
    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    chosen = [model.new_int_var(0, int(most > 0), "") for most in upper]
    for first, end, low, high in zip(starts, starts[1:], floors, ceilings, strict=False):
        weights = [round(ROW_SCALE * entry) for entry in entries[first:end]]
        row, most = total([chosen[c] for c in columns[first:end]], weights), floor(ROW_SCALE * high)
        model.add(row <= most if isinf(low) else row == most)
    model.minimize(total(chosen, [floor(COST_SCALE * min(price, 1e4)) for price in cost]))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    values = [solver.value(variable) for variable in chosen] if found else None
    pickle.dump((values, solver.best_objective_bound / COST_SCALE), sys.stdout.buffer)


if __name__ == "__main__":
    main()
