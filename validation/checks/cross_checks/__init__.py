"""The four cross-checks, each of which sets one step against an independent method.

- p3_against_cvxpy.py ("p3-objective"): the closed-form precoders of eq. (21), corrected, reach
  the optimum that two conic solvers find for P3. The KKT residuals of all three answers are
  recomputed there too, with CVXPY's own dual variables.
- kkt_residuals.py ("p3-kkt"): those precoders and their multipliers satisfy the KKT conditions
  of eq. (19), with no duality gap.
- monte_carlo_against_expectation.py ("expectation"): each term of the error covariance of
  Proposition 2 is the mean of what drawn error matrices cause.
- aso_against_sdr.py ("aso-sdr"): the phases from ASO and from the semidefinite relaxation (SDR)
  of P5 stay below a certified bound, and the report says how far.

validation/run_all/cross_check_pages/ shows their numbers at the front of the report.
To repeat one, give its id: `python -m validation.run_all --only p3-kkt`.
"""
