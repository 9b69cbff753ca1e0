"""IPOPT as a Pyomo solver that needs no executable: `SolverFactory("maintopt.ipopt")`.

A solve goes through the modules in this order:

    solver, contrib  the objects that Pyomo's older and newer factories return
    job              takes the lock, and calls the rest
    options          reads and checks IPOPT's options
    model            reads the Pyomo block: rows, bounds and scaling factors
    terms            splits each row into terms, and groups those that have the same form
    tapes            says how a form is written
    constants        evaluates the parameters in a term
    folding          replaces the parts of a term that a zero makes constant
    derivatives      differentiates each form once with CasADi, for sparse Jacobians and Hessians
    problem          scales the problem and gives it the callbacks that cyipopt needs
    run              calls IPOPT
    outcome          puts its answer in the user's units
    divergence       checks that an optimum is not a stop on an endless slope
    results, contrib_results, suffixes  hand the answer back to Pyomo

`runtime` looks after the Python process meanwhile: signals, IPOPT's log and garbage collection.
`executable` finds an IPOPT program that the user wants to run instead.

Importing this package registers the solver (`registration`), and `aliases` gives it other names.
The `pyomo` command imports this package through its `pyomo.command` entry points.
"""

from maintopt.ipopt.aliases import alias
from maintopt.ipopt.registration import register

__all__ = ["alias"]

register()
