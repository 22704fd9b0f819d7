"""The planted faults: realistic mistakes that the checks must catch.

Each fault is the code under test with one or a few parts replaced. A check names the faults that
it must catch in its field `catches`. The report lists the faults in the order of FAULTS.
"""

from refimpl import Channels
from refimpl.arrays import LN2
from refimpl.rjd.printed import problem_with_U
from validation.checks.framework.subject import CORRECT, Subject
from validation.checks.planted_faults import wrong_bounds, wrong_model, wrong_solvers, wrong_steps
from validation.checks.planted_faults.wrappers import (
    on_changed_channels,
    on_changed_problem,
    scaled_by,
    with_forced_settings,
)

FAULTS: dict[str, Subject] = {
    # The error covariance and the rate
    "term (a) dropped": wrong_model.term_dropped("a"),
    "term (b) dropped": wrong_model.term_dropped("b"),
    "term (c) dropped": wrong_model.term_dropped("c"),
    "term (d) dropped": wrong_model.term_dropped("d"),
    "α for α²": wrong_model.terms_scaled_by(wrong_model.alpha_for_its_square),
    "RN for N": wrong_model.terms_scaled_by(wrong_model.all_elements_for_one_surface),
    "CSI error left out of the rate": Subject(
        rate=on_changed_channels(CORRECT.rate, wrong_model.without_variances)
    ),
    "fixed floor added to the noise": wrong_model.rate_built_on(wrong_model.terms_with_noise_floor),
    "real for complex noise": Subject(complex_normal=wrong_model.real_normal),
    "ln for log₂": Subject(rate=scaled_by(LN2, CORRECT.rate)),
    # The steps of Algorithm 3
    "weights ignored": Subject(
        precoder_problem=on_changed_problem(CORRECT.precoder_problem, wrong_model.without_weights),
        phase_problem=on_changed_problem(CORRECT.phase_problem, wrong_model.without_weights),
    ),
    "U for Ū": Subject(precoder_problem=problem_with_U),
    "error in G left out of A": Subject(
        precoder_problem=on_changed_problem(
            CORRECT.precoder_problem, wrong_model.without_error_in_G
        )
    ),
    "total for per-AP power": Subject(solve_precoders=wrong_steps.under_total_power),
    "loose bisection": Subject(solve_precoders=wrong_steps.with_loose_bisection),
    "always full power": Subject(solve_precoders=wrong_steps.at_full_power),
    "no transpose in Z": Subject(phase_problem=wrong_steps.p5_without_transpose),
    "ω conjugated": Subject(phase_problem=wrong_steps.p5_with_omega_conjugated),
    "sign in ω": Subject(
        phase_problem=on_changed_problem(CORRECT.phase_problem, wrong_model.with_D_negated)
    ),
    "the other transmission's Q": Subject(phase_problem=wrong_steps.p5_with_other_Q),
    "phases not rounded to the grid": Subject(aso=wrong_steps.aso_off_the_grid),
    "ASO stops after one sweep": Subject(solve_phases=wrong_steps.aso_with_one_sweep),
    # The relaxation's bounds
    "objective given as the bound": Subject(bound_at=wrong_steps.objective_for_bound),
    "unconverged relaxation trusted": Subject(lowrank=wrong_steps.unconverged_relaxation),
    # The accelerated solver's search
    "accelerated stops early": Subject(
        accelerated=with_forced_settings(CORRECT.accelerated, max_iter=1)
    ),
    "no moves between streams": Subject(search=wrong_solvers.search_without_moves),
    "streams found without the error": Subject(
        find_streams=on_changed_problem(CORRECT.find_streams, wrong_model.without_error_in_D)
    ),
    # The channels and the wider models
    "wrong path-loss exponent": Subject(draw=wrong_model.draw_with_other_exponent),
    "no error in the realised rate": Subject(
        realised_rate=on_changed_channels(CORRECT.realised_rate, Channels.without_error)
    ),
    "α² for every modulus": Subject(error_terms=wrong_model.terms_at_modulus_alpha),
    # The solvers, and what they report
    "Ū for U in the literal algorithm": Subject(solve=wrong_solvers.printed_for_literal),
    "stop at the wrong gain": Subject(solve=with_forced_settings(CORRECT.solve, tol=0.1)),
    "kernels drop the error": Subject(solve=wrong_solvers.kernels_without_error),
    "α left out of the lifted cost": Subject(lifted_cost=wrong_steps.lifted_cost_without_alpha),
    "ASO given as the exact optimum": Subject(exact=wrong_steps.aso_for_exact),
    "residual halved": Subject(stationarity=scaled_by(0.5, CORRECT.stationarity)),
    # The accelerated solver's steps
    "no error diagonal in the free P5": Subject(disc_problem=CORRECT.phase_problem),
    "gradient by θ halved": Subject(disc_gradient=wrong_solvers.halved_phase_gradient),
    "fixed errors without ΔG": Subject(sampled_gradient=wrong_solvers.sampled_gradient_without_G),
    "reduced steps with weights ignored": Subject(
        in_numpy=on_changed_problem(CORRECT.in_numpy, wrong_model.without_weights)
    ),
    # The ceiling, and the bounds on each metric
    "α² for α in the ceiling": Subject(
        ceiling=on_changed_channels(CORRECT.ceiling, wrong_model.with_alpha_squared)
    ),
    "ceiling with the noise halved": Subject(
        ceiling=on_changed_channels(CORRECT.ceiling, wrong_model.with_half_the_noise)
    ),
    "ceiling takes every AP at full power": Subject(one_limit=wrong_bounds.limit_at_full_power),
    "wrong sign in the discount": Subject(discounted=wrong_bounds.discount_refunded),
    "discount above the identity": Subject(discounted=wrong_bounds.discount_unchecked),
    "rate bounded without its error": Subject(
        upper_bounds=wrong_bounds.bounds_of_other_metric(asked="rate", used="average")
    ),
    "average rate bounded as the rate": Subject(
        upper_bounds=wrong_bounds.bounds_of_other_metric(asked="average", used="rate")
    ),
    "realised rate bounded on the estimates": Subject(
        upper_bounds=wrong_bounds.bounds_of_other_metric(asked="realised", used="average")
    ),
    # Clusters and power limits other than the manuscript's
    "P3 ignores the clusters": Subject(
        precoder_problem=wrong_steps.p3_under_other_constraints(wrong_model.without_clusters)
    ),
    "P3 takes every limit as per-AP": Subject(
        precoder_problem=wrong_steps.p3_under_other_constraints(wrong_model.with_per_ap_limits)
    ),
    "solver ignores the clusters": Subject(
        solve=on_changed_channels(CORRECT.solve, wrong_model.without_clusters)
    ),
    "solver takes every limit as per-AP": Subject(
        solve=on_changed_channels(CORRECT.solve, wrong_model.with_per_ap_limits)
    ),
    "ceiling ignores the clusters": Subject(
        ceiling=on_changed_channels(CORRECT.ceiling, wrong_model.without_clusters)
    ),
    "ceiling takes every limit as per-AP": Subject(
        ceiling=on_changed_channels(CORRECT.ceiling, wrong_model.with_per_ap_limits)
    ),
    # Studies
    "normal for Student intervals": Subject(estimate=wrong_model.normal_interval),
    "upper bound scored with error": Subject(scheme_name=wrong_solvers.non_robust_for_upper_bound),
}
