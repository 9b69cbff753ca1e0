"""IPOPT as a Pyomo solver, from pip alone: `SolverFactory("maintopt.ipopt")`.

A solve goes through the modules in this order:

    model        reads the Pyomo block: rows, bounds and scaling factors
    terms        splits each row into terms, and groups the terms by shape
    shapes       differentiates each shape once, and evaluates it over arrays
    derivatives  gathers the terms into sparse Jacobians and Hessians
    problem      scales the problem and gives it the form that cyipopt calls
    run          calls IPOPT, with `options`, through `callbacks`
    results      hands the answer back to Pyomo

`log` relays IPOPT's output, `interrupts` carries exceptions out of native code, and `collector`
pauses garbage collection.

Importing this package registers `solver.IpoptSolver`: at once if Pyomo is loaded, else when it is.
"""

from maintopt.ipopt.registration import register_with_pyomo

__all__: list[str] = []

register_with_pyomo()
