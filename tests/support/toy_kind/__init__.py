"""A kind of problem that the package lacks, added as CONTRIBUTING.md says: the weighted mean.

Each row is a reading and its weight.
"""
