"""The global optimum of a problem whose assets are coupled only by limits and by the statistic.

From the bottom up: `scan` and `unimodal` minimise one asset's curve, `pricing` does so for all the
assets, `master` and `column_generation` find the prices, and `branch_and_price` closes the gap.
`worst_scenarios` leaves out the scenarios that do not count.
"""
