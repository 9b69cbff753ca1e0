"""The global optimum: scan each asset, and price shared limits by branch and price."""
