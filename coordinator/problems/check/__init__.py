"""The last check: how far a point is from the optimum, from what the nodes say of their own costs.

It never sees a row, so it works the same on private data and on a reference that is to be trusted.
"""
