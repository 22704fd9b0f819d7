"""Checks of the proved upper bound on the rate of every design, which we call the ceiling.

docs/ceiling.md derives it in four steps, to which these files refer by number. A ceiling must be
true, so that no design is above it, and it should be low.

Each file holds one check, apart from restated_proof.py and search_gradient.py, which several share.
"""
