"""The solvers' relative tolerances and limits, shared by both back ends.

Each name serves one purpose, so that changing it changes one thing.
"""

# Divisions by a power or a norm
SILENT = 1e-250  # of a power limit; scaling up a fainter power could overflow
TINY = 1e-300  # keeps a divisor above zero, where a zero would make the result irrelevant

# Algorithm 1
NULL_EIGENVALUE = 1e-14  # below this share of the largest, an eigenvalue is rounding
BISECTION = 1e-14  # bracket width; leaves the power within rounding of its limit

# Coupled multipliers
POWER_RESIDUAL = 1e-13  # Newton's aim; raised to ROUNDING / (least pivot) when that is larger
ROUNDING = 2e-15  # about ten units in the last place
LEAST_PIVOT = 1e-9  # below it, rounding in the powers would exceed 1e-6
LAST_STEP = 1e-6  # a step this small is followed to first order, with an error of 1e-12
NEWTON_STEPS = 60  # ordinary problems need under 10
HALVINGS = 30  # of Newton's step, before it is given up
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

# The plain ascent
STEPS_PER_ITERATION = 10  # one quasi-Newton step gains too erratically to stop on
FIRST_RENEWALS = (0, 1, 2, 4)  # the steps of the first iteration that get a new preconditioner
MEMORY = 6  # curvature pairs; 10 took as many steps
LEAST_CURVATURE = 1e-10  # the cosine between s and y, below which a pair is not stored
ARMIJO = 1e-4
SHORTENINGS = 30  # of a step, before a line search gives up
LEAST_SLOPE = 2e-15  # of the rate; a step that promises less would gain only rounding
TIGHT = 1e-9  # a point this near the surface of its ball, and pushing outward, moves along it
LARGEST_TURN = 1.0  # radians in one step; longer early steps land in worse optima
LEAST_SHIFT = 1e-9  # of the trace of A, added so that the preconditioner can be inverted
CURVATURE_SHARE = 0.2  # of Z_nn: the precoders follow a phase and undo most of its interference
CURVATURE_FLOOR = 0.1  # of the mean over the elements, so weak elements do not spin

# Its steps on the precoders alone
PRECODER_STEPS_FROM = 64  # antennas, and as many elements
PRECODER_ITERATIONS = 2  # between joint ones; more end in worse optima
JOINT_ITERATIONS = 5  # before the first of them, while the APs are still choosing their users
LEAST_PRECODER_GAIN = 1e-13  # bit/s/Hz; below it, they have stalled too

# A free modulus
INSIDE_THE_DISC = 1e-9  # a start whose moduli are all this near α counts as one of fixed modulus

# Quantisation
QUANTISATION_STAGES = 10
QUANTISATION_ITERATIONS = 2  # in each stage
OFFSETS = 32  # common to all phases, that are scored at most

# Moves between streams
CROWDED = 2 / 3  # the manuscript's scenario stays below it, and gains nothing from moves
CROWDING_SHIFT = 1e-9  # lets the correlations of identical users be inverted
ROOMY_FROM_ANTENNAS = 64  # from here on, noncoherent APs are not taken to compete one by one
SERVED = 1e-3  # the SINR of a stream that counts
DROPS = 6  # of single streams, in a round
ADDITIONS = 6
SWAPS = 12
FEW_STREAMS = 10  # to choose among; the moves that start highest then nearly always end highest
TRIALS_AMONG_FEW = 5
CAME_BACK = 1e-5  # a trial that ends this near the best rate has found the same optimum
TRIAL_ITERATIONS = 1
FULL_TRIALS = 3
MOVE_GAIN = 1e-3  # bit/s/Hz; moves are compared no more finely
LEAST_MOVE = 1e-9  # the relative gain for which a design replaces the best one
MOVE_ROUNDS = 20
MOVE_SNRS_DB = (20.0, 30.0, 40.0, 50.0, 60.0)
LEAST_SNR_DROP_DB = 3.0  # an SNR nearer than this would only give the same design again
DROWNING_SIGNAL_DB = 18.0  # below it, a new stream needs no lower SNR to grow
WEAK_MODE = 3e-3  # of the strongest mode's gain; the IRSs might feed a weaker one
IDLE_IRS = 0.01  # the share of the rate that reversing the phases of an idle IRS may cost
FED_STREAMS = 2  # that are tried in a round
FED_SHARE = 0.98  # of the best rate; where feeding pays, a few steps come at least this near

# Later starts
FAINT = 1e-2  # the amplitude of the streams that a start leaves out
LEAST_START_WEIGHT = 1e-9  # stands in for a weight of 0, whose streams are then chosen last
ALIGNING_ROUNDS = 10
NULLING_ROUNDS = 300
NULLING_CUTOFF = 1e-9  # of the largest singular value; weaker directions are not nulled
MOST_FITTED_STREAMS = 32  # phases are fitted to the square of this many links

# Choosing an ascent
ORDINARY_SNR_DB = 17.0  # below it, the plain ascent's cheaper steps win
REDUCED_SIGNAL_DB = 18.0  # likewise, for a stream's signal over the noise and the CSI error
REDUCED_FROM_ANTENNAS = 64  # from here on, a reduced step costs little more than a plain one
FAINTEST_USER = 1e-3  # of the strongest signal; fainter users do not count towards its level

# Falling noise. What a stage leaves undone costs more in the next.
STAGE_DB = 10.0
LEAST_EXCESS_DB = 3.0  # of noise, that is worth a stage
PLAIN_STAGE_GAIN = 1e-3
PLAIN_STAGE_ITERATIONS = 200
REDUCED_STAGE_GAIN = 1e-4  # lower, since these stages stop on the gain alone
REDUCED_STAGE_ITERATIONS = 30
CRAWLS_ABOVE_DB = 40.0  # the signal's level from which the plain ascent may crawl
CRAWLING = 40  # its iterations, after which it goes back to more noise
RETREAT_DB = 30.0  # the signal's level there
RETREAT_GAIN_SHARE = 0.1  # of the usual gain, so that the valley is followed to its end

# Reduced coordinates
FIRST_FRAMES = (2, 3, 5)  # steps between renewals in the first iteration
PRICE_FLOOR = 0.2  # of the mean multiplier, so that a slack AP's power is not free
STIFFNESS = 2.0  # of an AP's price; each renewal then divides its power error by about five
SETBACKS = 8  # iterations that lose rate through the power limits, before the stiffness doubles
MOST_STIFFNESS = 32.0
SETTLED_POWER = 1e-6  # of the rate; leftover power that is worth less shows no oscillation
LEAST_WEIGHT = 1e-9  # of the largest; it stands in for a weight of 0, which divides V
STALLED = 1e-13  # an iteration's relative gain that rounding can explain
EQUAL_RATES = 1e-13  # a later design replaces one whose rate is higher by no more than this
CLEANING_STEPS = 2  # precoder steps of Algorithm 3, before the gradient is tested
CLEANING_STEPS_AT_A_STALL = 8
CLEANING_GAIN = 1e-13  # the relative gain at which those steps stop early

# The last Newton steps
REACHED = 1e-3  # the residual that a line search on the rate reaches, even at 60 dB
ENOUGH = 5e-6  # at ordinary SNR the line search alone ends below this
RATE_NOISE = 2e-11  # relative rounding of the rate at 60 dB, when V is all but singular
PROBE = 1e-7  # a step far inside the rate's bend, and far above the gradient's rounding
NEWTON_ROUNDS = 3
KRYLOV_RESIDUAL = 1e-12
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
CEILING_MEMORY = 12  # curvature pairs
CEILING_BARRIER = 1e-3
LEAST_PAYING_SHARE = 1e-9  # keeps a divisor of the search above zero
RELAXED_STEPS = 30
RELAXED_GAIN = 1e-5
RELAXED_FLOOR = 1e-9  # of the largest pull on a row, so that none divides by zero
NOISE_ROUNDS = 12
NOISE_RESIDUAL = 1e-9
DISCOUNT_ROUNDS = 25
DISCOUNT_STEPS = 5  # of the ascent over V in one round; the next round changes its problem anyway
DISCOUNT_PROMISE = 1e-4  # of the ceiling; a discount that promises less is not searched for
DISCOUNT_GAIN = 5e-4  # over two rounds
