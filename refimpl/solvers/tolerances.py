"""The solvers' relative tolerances and limits, shared by both back ends."""

# Algorithm 1
NULL_EIGENVALUE = 1e-14  # below this share of the largest, an eigenvalue is rounding
BISECTION = 1e-14  # bracket width; leaves the power within rounding of its limit

# Coupled multipliers
POWER_RESIDUAL = 1e-13  # Newton's aim; raised to ROUNDING / (least pivot) when that is larger
ROUNDING = 2e-15  # about ten units in the last place
LEAST_PIVOT = 1e-9  # below it, rounding in the powers would exceed 1e-6
LAST_STEP = 1e-6  # the kernel follows a step this small to first order, with an error of 1e-12
NEWTON_STEPS = 60  # ordinary problems need under 10
HALVINGS = 30  # of a step, before a line search gives up
PROXIMAL_WEIGHT = 1e-6  # of the mean diagonal of A: conditions the solve, barely slows it
PROXIMAL_CHANGE = 1e-6  # a move this small leaves a stationarity residual near 1e-12
PROXIMAL_ROUNDS = 100

# Algorithm 2
SWEEP_GAIN = 1e-6  # inside Algorithm 3, where the next iteration changes P5 anyway
SWEEPS = 20
CONVERGED_GAIN = 1e-11  # in solve_phases; small enough for the certificate to close
CONVERGED_SWEEPS = 100_000

# Relaxation of P5
CERTIFIED_GAP = 1e-6
OVER_RELAXATION = 1.7  # lengthens each row update; ascent holds for any factor below 2

# Accelerated solver
STEPS_PER_ITERATION = 10  # one quasi-Newton step gains too erratically to stop on
MEMORY = 6  # curvature pairs; 10 took as many steps
ARMIJO = 1e-4
TIGHT = 1e-9  # an AP this near its limit, and pushing outward, moves along the limit
LARGEST_TURN = 1.0  # radians in one step; longer early steps land in worse optima
CURVATURE_SHARE = 0.2  # of Z_nn: the precoders follow a phase and undo most of its interference
CURVATURE_FLOOR = 0.1  # of the mean over the elements, so weak elements do not spin
QUANTISATION_STAGES = 10
