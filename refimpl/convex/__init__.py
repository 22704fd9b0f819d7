"""Convex formulations, and the bounds that they prove.

P3 by an independent route:
    squares              P3 as a sum of squares, with its dual bound and KKT residuals
    precoder             That problem in CVXPY

Bounds on P5:
    certificates         The semidefinite relaxation, its certified bound and its rounding
    sdr                  The relaxation in CVXPY
    lowrank              The relaxation in low rank, which is much faster
    signs                P5 with 1 or 2 bits, as a problem in signs
    branch_and_bound     The exact optimum of that problem

The ceiling, a proved upper bound on the rate of every design:
    ceiling              The proof. It alone must be right for the bound to be true.
    ceiling_candidates   The proofs that could give the lowest bound
    ceiling_search       The search for their prices, noise and water levels
    ceiling_prices       The largest noise that given prices allow
    ceiling_discount     The search for their discount
    ceiling_climb        The L-BFGS that those searches use

Only `precoder` and `sdr` import CVXPY.
"""
