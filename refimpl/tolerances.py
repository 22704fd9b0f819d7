"""The solvers' tolerances and limits, shared by both back ends.

Each name serves one purpose, so that changing it changes one thing. A tolerance is relative unless
it has a unit. Each heading names the code that explains the method. Some of these numbers are
compiled into the kernels, so an edit of this file makes them compile again.
"""

# ---- Divisions by a power or a norm ----

# A power below this share of its limit counts as none. Scaling it up could overflow.
SILENT = 1e-250
# This keeps a divisor above zero, where a zero would make the result irrelevant.
TINY = 1e-300


# ---- Algorithm 1: rjd/precoder.py ----

# Below this share of the largest, an eigenvalue is rounding.
NULL_EIGENVALUE = 1e-14
# The width of the last bracket, which leaves the power within rounding of its limit.
BISECTION = 1e-14


# ---- Coupled multipliers: rjd/multipliers.py ----

# Newton's method aims at this error in the powers, or at ROUNDING / (least pivot) if that is more.
POWER_RESIDUAL = 1e-13
# This is about ten units in the last place.
ROUNDING = 2e-15
# With a smaller pivot, rounding in the powers would exceed 1e-6.
LEAST_PIVOT = 1e-9
# A step this small is followed to first order, with an error of 1e-12.
LAST_STEP = 1e-6
# The most steps of Newton's method. Ordinary problems need under 10.
NEWTON_STEPS = 60
# Newton's step is halved this often before it is given up.
HALVINGS = 30

# The proximal term's share of the mean diagonal of A. It conditions the solve, and barely slows it.
PROXIMAL_WEIGHT = 1e-6
# The rounds end at a move this small, which leaves a stationarity residual near 1e-12.
PROXIMAL_CHANGE = 1e-6
PROXIMAL_ROUNDS = 100


# ---- Algorithm 2: rjd/phases.py ----

# The least gain of a sweep, and the most sweeps, inside Algorithm 3. Its next iteration changes P5
# anyway.
SWEEP_GAIN = 1e-6
SWEEPS = 20
# The same in `solve_phases`, where the gain must be small enough for the certificate to close.
CONVERGED_GAIN = 1e-11
CONVERGED_SWEEPS = 100_000


# ---- Judging a result: ascent/stationarity.py ----

# A design is far from stationary if rate · residual² exceeds this. The manuscript's scenario leaves
# about 0.003.
FAR_FROM_STATIONARY = 0.015


# ---- The relaxation of P5: convex/lowrank.py ----

# The relaxation counts as solved when its value and its proved bound are this close.
CERTIFIED_GAP = 1e-6
# This factor lengthens each row's update. The objective still ascends for any factor below 2.
OVER_RELAXATION = 1.7


# ---- The plain ascent: ascent/plain.py and ascent/steps/ ----

# An iteration has several quasi-Newton steps, since one step gains too erratically to stop on.
STEPS_PER_ITERATION = 10
# These steps of the first iteration get a new preconditioner.
FIRST_RENEWALS = (0, 1, 2, 4)
# L-BFGS keeps this many curvature pairs (s, y). With 10 it took as many steps.
MEMORY = 6
# A pair is not stored if the cosine between s and y is below this.
LEAST_CURVATURE = 1e-10

# A step must gain this share of what its slope promises.
ARMIJO = 1e-4
# A line search shortens a step this often before it gives up.
SHORTENINGS = 30
# A step that promises less than this share of the rate would gain only rounding.
LEAST_SLOPE = 2e-15
# A point this near the surface of its ball, and pushing outward, moves along that surface.
TIGHT = 1e-9
# The most radians that a phase turns in one step. Longer early steps land in worse optima.
LARGEST_TURN = 1.0

# This share of the trace of A is added to its diagonal, so that the preconditioner can be inverted.
LEAST_SHIFT = 1e-9
# Only this share of Z_nn counts as a phase's curvature. The precoders follow a phase, and undo most
# of its interference.
CURVATURE_SHARE = 0.2
# This share of the mean curvature is added to each element's, so that weak elements do not spin.
CURVATURE_FLOOR = 0.1


# ---- The plain ascent's steps on the precoders alone: ascent/plain.py ----

# They are taken in networks with this many antennas, and as many elements.
PRECODER_STEPS_FROM = 64
# This many iterations of them lie between two joint ones. More end in worse optima.
PRECODER_ITERATIONS = 2
# This many joint iterations come first, while the APs are still choosing their users.
JOINT_ITERATIONS = 5
# Below this gain in bit/s/Hz, these steps have stalled too.
LEAST_PRECODER_GAIN = 1e-13


# ---- A free modulus: ascent/free_modulus.py ----

# A start whose moduli are all this near α counts as one of fixed modulus.
INSIDE_THE_DISC = 1e-9


# ---- Quantisation: ascent/quantisation.py ----

# The phases are fixed to the grid in this many stages, each with this many iterations.
QUANTISATION_STAGES = 10
QUANTISATION_ITERATIONS = 2
# At most this many offsets, common to all phases, are scored.
OFFSETS = 32


# ---- Moves between streams: ascent/streams/ ----

# Users compete if nulling the other streams would cost some stream more than this share of its
# gain. The manuscript's scenario stays below it, and gains nothing from moves.
CROWDED = 2 / 3
# This lets the correlations of identical users be inverted.
CROWDING_SHIFT = 1e-9
# From this many antennas on, noncoherent APs are not taken to compete one by one.
ROOMY_FROM_ANTENNAS = 64
# A stream counts as served above this SINR.
SERVED = 1e-3

# A round tries at most this many drops of single streams, additions and swaps.
DROPS = 6
ADDITIONS = 6
SWAPS = 12
# With this few streams to choose among, the moves that start highest nearly always end highest.
# Only the best TRIALS_AMONG_FEW are then tried.
FEW_STREAMS = 10
TRIALS_AMONG_FEW = 5
# A brief trial of a move has this many iterations. The best FULL_TRIALS are then tried in full.
TRIAL_ITERATIONS = 1
FULL_TRIALS = 3
# A trial that ends this near the best rate has found the same optimum.
CAME_BACK = 1e-5
# Moves are compared no more finely than this, in bit/s/Hz.
MOVE_GAIN = 1e-3
# A design replaces the best one for this relative gain.
LEAST_MOVE = 1e-9
MOVE_ROUNDS = 20

# The lower SNRs at which moves may be tried.
MOVE_SNRS_DB = (20.0, 30.0, 40.0, 50.0, 60.0)
# An SNR nearer than this to the problem's own would only give the same design again.
LEAST_SNR_DROP_DB = 3.0
# Below this level of the signal, a new stream needs no lower SNR to grow.
DROWNING_SIGNAL_DB = 18.0

# A channel's mode is weak below this share of the strongest mode's gain. The IRSs might feed it.
WEAK_MODE = 3e-3
# An IRS is idle if reversing its phases costs no more than this share of the rate.
IDLE_IRS = 0.01
# A round tries to feed this many streams through the IRSs.
FED_STREAMS = 2
# Where feeding pays, a few steps reach at least this share of the best rate.
FED_SHARE = 0.98


# ---- Later starts: ascent/starts.py and ascent/streams/phase_fitting.py ----

# The amplitude of the streams that a start leaves out.
FAINT = 1e-2
# This stands in for a weight of 0, whose streams are then chosen last.
LEAST_START_WEIGHT = 1e-9
# The rounds in which phases are fitted to align the signals, and to null the interference.
ALIGNING_ROUNDS = 10
NULLING_ROUNDS = 300
# Directions below this share of the largest singular value are not nulled.
NULLING_CUTOFF = 1e-9
# Phases are fitted for at most this many streams, which have the square of this many links.
MOST_FITTED_STREAMS = 32


# ---- Choosing an ascent: ascent/high_snr/choice_of_ascent.py ----

# Below this SNR, the plain ascent's cheaper steps win.
ORDINARY_SNR_DB = 17.0
# They also win below this level of a stream's signal over the noise and the CSI error.
REDUCED_SIGNAL_DB = 18.0
# From this many antennas on, a reduced step costs little more than a plain one.
REDUCED_FROM_ANTENNAS = 64
# Users below this share of the strongest signal do not count towards the signal's level.
FAINTEST_USER = 1e-3


# ---- Stages of falling noise: ascent/high_snr/stages.py ----

# The noise falls by this much from one stage to the next.
STAGE_DB = 10.0
# A smaller excess of noise is not worth a stage.
LEAST_EXCESS_DB = 3.0

# The least gain and the most iterations of a stage. What it leaves undone costs more in the next.
PLAIN_STAGE_GAIN = 1e-3
PLAIN_STAGE_ITERATIONS = 200
# The reduced ascent's gain is lower, since its stages stop on the gain alone.
REDUCED_STAGE_GAIN = 1e-4
REDUCED_STAGE_ITERATIONS = 30

# Above this level of the signal, the plain ascent may crawl along a valley.
CRAWLS_ABOVE_DB = 40.0
# After this many iterations it then retreats to more noise, where the signal has this level.
CRAWLING = 40
RETREAT_DB = 30.0
# There it stops at this share of the usual gain, so that the valley is followed to its end.
RETREAT_GAIN_SHARE = 0.1


# ---- Reduced coordinates: ascent/high_snr/reduced.py and ascent/steps/reduced_coordinates.py ----

# The steps between renewals of the frame in the first iteration.
FIRST_FRAMES = (2, 3, 5)
# This share of the mean multiplier is added to each price, so that a slack AP's power is not free.
PRICE_FLOOR = 0.2
# This share of the largest weight stands in for a weight of 0, since the weights divide V.
LEAST_WEIGHT = 1e-9

# The penalty on an AP's power, as a multiple of its price. Each renewal then divides the error in
# that power by about five.
STIFFNESS = 2.0
# After this many iterations that lose rate through the power limits, the stiffness doubles.
SETBACKS = 8
MOST_STIFFNESS = 32.0
# Leftover power that is worth less than this share of the rate shows no oscillation.
SETTLED_POWER = 1e-6

# Rounding can explain this relative gain of an iteration.
STALLED = 1e-13
# A later design replaces one whose rate is higher by no more than this.
EQUAL_RATES = 1e-13
# Before the gradient is tested, the design gets this many precoder steps of Algorithm 3.
CLEANING_STEPS = 2
CLEANING_STEPS_AT_A_STALL = 8
# Those steps stop early at this relative gain.
CLEANING_GAIN = 1e-13


# ---- The last Newton steps: ascent/high_snr/newton_finish.py ----

# A line search on the rate reaches this residual, even at 60 dB.
REACHED = 1e-3
# At ordinary SNR, the line search alone ends below this residual.
ENOUGH = 5e-6
# The relative rounding of the rate at 60 dB, when V is all but singular.
RATE_NOISE = 2e-11
# The step of a finite difference: far inside the rate's bend, and far above the gradient's
# rounding.
PROBE = 1e-7
NEWTON_ROUNDS = 3
# Each Krylov solve for a Newton step aims at this residual.
KRYLOV_RESIDUAL = 1e-12
# The most steps of each such solve, and whether it is preconditioned.
KRYLOV_STEPS = ((1000, True), (100, False), (100, False))


# ---- Eq. (9) as the objective: ascent/average.py ----

# The error draws on which the design is fitted. With 400, coherent precoders overfit at κ² = 0.1.
FITTED_DRAWS = 2000
# Other draws judge the iterates. An iterate must win on them by SIGNIFICANCE standard errors.
JUDGING_DRAWS = 4000
SIGNIFICANCE = 2.0
# The ascent ends after this many iterations without a gain on the judging draws.
PATIENCE = 2


# ---- Branch and bound: convex/branch_and_bound.py ----

# Phases count as proved optimal when the bound is this close to their value.
PROVED_GAP = 1e-9


# ---- The ceiling, a proved upper bound on every design's rate: convex/ceiling.py ----

# This share is added, so that a bound that is attained is not rounded below the optimum.
# It alone bears on the ceiling's truth. The other numbers say how long the ceiling is lowered.
CEILING_ROUNDING = 1e-9

# The search for a lower ceiling: its most steps, and its least gain over three steps.
CEILING_STEPS = 40
CEILING_GAIN = 1e-4
# The halvings of one step, and the curvature pairs of L-BFGS.
CEILING_SHORTENINGS = 8
CEILING_MEMORY = 12
# The weight of a barrier that keeps the search's matrices clear of singular.
CEILING_BARRIER = 1e-3
# This keeps a divisor of the search above zero.
LEAST_PAYING_SHARE = 1e-9

# The ascent over the relaxed phases V within each step of the search: its steps and least gain.
RELAXED_STEPS = 30
RELAXED_GAIN = 1e-5
# This share of the largest pull on a row is added to each, so that none divides by zero.
RELAXED_FLOOR = 1e-9

# The iterations for the search's first guess: their most rounds, and the residual that ends them.
NOISE_ROUNDS = 12
NOISE_RESIDUAL = 1e-9

# The search for a discount, in convex/ceiling_discount.py: its most rounds, and its least gain over
# two rounds.
DISCOUNT_ROUNDS = 25
DISCOUNT_GAIN = 5e-4
# The steps of the ascent over V in one round. The next round changes its problem anyway.
DISCOUNT_STEPS = 5
# A discount that promises less than this share of the ceiling is not searched for.
DISCOUNT_PROMISE = 1e-4
