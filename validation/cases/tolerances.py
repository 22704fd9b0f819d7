"""Every check's tolerance, with its reason. They are relative unless a unit is named."""

# Identities, and ascent. This is rounding, amplified by condition numbers up to 1e6.
ROUNDING = 1e-9
# The change of a rate when the channels are given in other units.
SCALE_INVARIANCE = 1e-6
# Drawn links against plane waves. At a Rician factor of 1e12, scattering leaves about 4e-6.
PURE_SIGHT = 1e-4
# Gradients against finite differences. Fourth-order differences are good to about 1e-9.
FINITE_DIFFERENCE = 1e-6


# The precoders, P3

# Our optimum against a conic solver's. SCS at eps = 1e-9 and Clarabel reach about 1e-8 on P3.
CONIC = 1e-6
# The KKT residuals. Ill-conditioned problems with coupled APs leave about 1e-10.
KKT = 1e-8
# The KKT residuals of a conic solver's own answer. Clarabel stops at a gap and an infeasibility of
# 1e-8, and SCS at 1e-9, each in a scaling of its own. CONIC allows a factor of 100 for that.
CONIC_KKT = CONIC
# Its stationarity. The Lagrangian is quadratic, so a gap of ε leaves a gradient of order √ε.
CONIC_STATIONARITY = CONIC_KKT**0.5


# The phases, P5

# The gap that the low-rank relaxation promises.
CERTIFIED = 1e-6
# The gap of SCS's relaxation. At eps = 1e-6 it leaves up to about 1e-5 once its V is made feasible.
CONIC_GAP = 1e-3
# The bounds of the two relaxations. Each has a certified gap, of which SCS's is the looser.
RELAXATIONS_AGREE = 1e-5
# What one more update of an element may gain after ASO has converged.
ELEMENT_GAIN = 1e-8
# The KKT residuals with a free modulus. Sweeps that stop at a gain of 1e-14 leave about 1e-7.
CONVEX_PHASES = 1e-5


# Whole solvers

# The projected gradient after a run to convergence.
STATIONARY = 1e-4
# RJD's distance from a known optimum, in bit/s/Hz, at low SNR.
OPTIMUM_RJD = 1e-6
# The same for the accelerated solver, with default settings, at every SNR.
OPTIMUM_ACCELERATED = 1e-4


# Two implementations of one algorithm, such as the NumPy and the compiled back end

# Their results after tens of steps, which amplify rounding.
LONG_RUN = 1e-6
# Their counts of evaluations. Rounding may cost one of them a few more trials in its line searches.
SAME_EVALUATIONS = 0.05
# Their rates after 60 or 80 steps, in bit/s/Hz.
SAME_RATE = 1e-5


# The ceiling, which is our proved upper bound on the rate of every design

# Its distance from an optimum that it should attain. Its search stops at this relative gain.
CEILING = 1e-4
# Its excess over a capacity. Its search's barrier and stop left at most 6e-3, on 1,200 networks.
CEILING_SEARCH = 2e-2
# Its gap to the best design under a line of sight. On 300 such networks that was at most 0.05,
# and over 1.2 without the discount (step 2b in docs/ceiling.md).
DISCOUNTED_GAP = 0.15
# The excess of the bound on the rate or the average rate over its closed form, in bit/s/Hz.
METRIC_BOUND_BITS = 1e-3


# Sampling

# The chance of a false alarm that a whole run is allowed.
FALSE_ALARM = 1e-3
# One z-score passes 6 by chance with probability 2e-9, so the largest profile's 15,000 or so stay
# well inside that allowance.
Z_LIMIT = 6.0
# An error of this share in a term must be caught, with POWER_MARGIN standard errors to spare.
DETECTABLE = 0.05
POWER_MARGIN = 3.0
