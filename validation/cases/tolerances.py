"""Every check's tolerance, with its reason. They are relative unless a unit is named."""

ROUNDING = 1e-9  # identities and ascent: rounding, amplified by condition numbers up to 1e6
CONIC = 1e-6  # SCS at eps = 1e-9 and Clarabel reach about 1e-8 on P3
KKT = 1e-8  # ill-conditioned coupled problems leave about 1e-10
CERTIFIED = 1e-6  # the gap that the low-rank relaxation promises
CONIC_GAP = 1e-3  # SCS at eps = 1e-6 leaves up to about 1e-5 once its V is made feasible
RELAXATIONS_AGREE = 1e-5  # two certified gaps, of which SCS's is the looser
ELEMENT_GAIN = 1e-8  # what one more element update may gain after ASO has converged
FINITE_DIFFERENCE = 1e-6  # fourth-order differences are good to about 1e-9
STATIONARY = 1e-4  # relative projected gradient after a run to convergence
OPTIMUM_RJD = 1e-6  # bit/s/Hz, at low SNR
OPTIMUM_ACCELERATED = 1e-4  # bit/s/Hz, with default settings, at every SNR
PURE_SIGHT = 1e-4  # at a Rician factor of 1e12, scattering leaves about 4e-6
CONVEX_PHASES = 1e-5  # sweeps that stop at a gain of 1e-14 leave a KKT residual near 1e-7
LONG_RUN = 1e-6  # twins over tens of steps, which amplify rounding
SAME_EVALUATIONS = 0.05  # rounding may cost one twin a few more trials in its line searches
SAME_RATE = 1e-5  # bit/s/Hz, between twins after 60 or 80 steps
CEILING = 1e-4  # its search stops at this relative gain
CEILING_SEARCH = 2e-2  # its barrier and its stop left at most 6e-3, on 1,200 such networks
DISCOUNTED_GAP = 0.15  # 300 such networks left at most 0.05, and over 1.2 without the discount
SCALE_INVARIANCE = 1e-6

# Sampling. One z-score passes 6 by chance with probability 2e-9, so the largest profile's
# 15,000 or so stay well inside the false-alarm rate that a whole run is allowed.
Z_LIMIT = 6.0
FALSE_ALARM = 1e-3
DETECTABLE = 0.05  # an error of this share in a term must be caught ...
POWER_MARGIN = 3.0  # ... with this many standard errors to spare
METRIC_BOUND_BITS = 1e-3  # above its closed form
