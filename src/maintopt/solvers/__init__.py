"""The algorithms that solve a `Problem`, and the checks of their solutions.

A decision for an asset is a variant and an interval. `search.global_optimum` is the one entry
point for finding the best decisions, together with a lower bound that shows how good they are.

| Module | Job |
| --- | --- |
| `search` | Chooses the algorithm for a problem |
| `global_search` | Pricing subproblem, Dantzig–Wolfe column generation, branch and price |
| `variants` | The discrete choices of the assets, such as allowed intervals |
| `options` | The choice among an asset's rows: its options, and its numbers of repairs |
| `benders` | Benders decomposition, which chooses among variants under shared limits |
| `robust` | Problems with noise: worst points of a box, scenario generation and regret |
| `nlp`, `domains` | IPOPT on the Pyomo model, around the global optimum |
| `grid_search` | The published three-level search |
| `cross_checks` | Independent routes to the same solution |
| `highs` | The wrapper of HiGHS |
| `parallel` | Spreading chunks of assets over processes or a cluster |

To add a kind of variant, write a class that follows the protocol `variants.Variants`, and use it in
`search`. Column generation and Benders decomposition see only that protocol. A choice between
whole curves needs no new kind: it is a row for each, and the rows not taken have the interval NaN.
"""
