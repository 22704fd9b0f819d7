"""The solvers' relative tolerances and limits, shared by both back ends."""

# Algorithm 1
NULL_EIGENVALUE = 1e-14  # below this share of the largest, an eigenvalue is rounding
BISECTION = 1e-14  # bracket width; leaves the power within rounding of its limit

# Coupled multipliers
POWER_RESIDUAL = 1e-13  # Newton's aim; raised to ROUNDING / (least pivot) when that is larger
ROUNDING = 2e-15  # about ten units in the last place
LEAST_PIVOT = 1e-9  # below it, rounding in the powers would exceed 1e-6
LAST_STEP = 1e-6  # a step this small is followed to first order, with an error of 1e-12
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
FAR_FROM_STATIONARY = 0.015  # rate · residual²; the manuscript's scenario leaves about 0.003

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
PRECODER_ITERATIONS = 2  # between joint ones, in a large network; more end in worse optima
JOINT_ITERATIONS = 5  # before the first of them, while the APs are still choosing their users

# Its quantisation
QUANTISATION_STAGES = 10
NO_DIRECT_LINK = 1e-2  # of the channels' energy; below it, the common phase is all but free
TURNS = 32  # of the common phase that are tried, at most

# Its moves between streams
CROWDED = 2 / 3  # the manuscript's scenario stays below it, and gains nothing from moves
SERVED = 1e-3  # the SINR of a stream that counts
MOVES_OF_A_KIND = 6  # drops and additions in a round, and twice as many swaps
TRIAL_ITERATIONS = 1
FULL_TRIALS = 3
MOVE_GAIN = 1e-3  # bit/s/Hz; moves are compared no more finely
MOVE_ROUNDS = 20
MOVE_SNRS_DB = (20.0, 30.0, 40.0, 50.0, 60.0)

# Later starts
FAINT = 1e-2  # the amplitude of the streams that a start leaves out
ALIGNING_ROUNDS = 10
NULLING_ROUNDS = 300
MOST_FITTED_STREAMS = 32  # phases are fitted to the square of this many links

# Its ways at high SNR
ORDINARY_SNR_DB = 17.0  # below it, the plain ascent's cheaper steps win
REDUCED_SIGNAL_DB = 18.0  # likewise, for a stream's signal over the noise and the CSI error
MANY_ANTENNAS = 64  # from here on, a reduced step costs little more than a plain one
STAGE_DB = 10.0
STAGE_ITERATIONS = (30, 200)  # reduced, plain; what a stage leaves undone costs more in the next
CRAWLING = 40  # iterations of the plain ascent, after which it goes back to more noise
RETREAT_DB = 30.0  # the signal's level there
STAGE_GAIN = 1e-3  # and a tenth of it in reduced coordinates, whose stages stop on the gain alone
FIRST_FRAMES = (2, 3, 5)  # steps between renewals in the first iteration
PRICE_FLOOR = 0.2  # of the mean multiplier, so that a slack AP's power is not free
STIFFNESS = 2.0  # of an AP's price; each renewal then divides its power error by about five
STALLED = 1e-13  # an iteration's relative gain that rounding can explain

# Its last Newton steps
REACHED = 1e-3  # the residual that a line search on the rate reaches, even at 60 dB
ENOUGH = 5e-6  # at ordinary SNR the line search alone ends below this
RATE_NOISE = 2e-11  # relative rounding of the rate at 60 dB, when V is all but singular
PROBE = 1e-7  # a step far inside the rate's bend, and far above the gradient's rounding
NEWTON_ROUNDS = 3
KRYLOV_STEPS = ((1000, True), (100, False), (100, False))  # and whether preconditioned

# Eq. (9) as the objective
FITTED_DRAWS = 2000  # 400 overfit coherent precoders at κ² = 0.1
JUDGING_DRAWS = 4000
SIGNIFICANCE = 2.0  # standard errors by which an iterate must win on the judging draws
PATIENCE = 2  # iterations without a gain on the judging draws

# Branch and bound
PROVED_GAP = 1e-9

# The ceiling. Only the first bears on its truth; the others say how long it is lowered.
CEILING_ROUNDING = 1e-9  # added, so that a bound that is attained is not rounded below the optimum
CEILING_STEPS = 40
CEILING_GAIN = 1e-4  # over three steps
CEILING_HALVINGS = 8
CEILING_BARRIER = 1e-3
RELAXED_STEPS = 30
RELAXED_GAIN = 1e-5
NOISE_ROUNDS = 12
DISCOUNT_ROUNDS = 25
DISCOUNT_STEPS = 5  # of the ascent over V in one round; the next round changes its problem anyway
DISCOUNT_PROMISE = 1e-4  # of the ceiling; a discount that promises less is not searched for
DISCOUNT_GAIN = 5e-4  # over two rounds
