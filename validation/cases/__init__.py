"""What the checks and claims run on, and what they compare with.

To run on:
    networks            Small uneven networks and draws of the scenario, each with a start
    crowded             Networks whose users compete for the antennas
    constrained         Networks with serving clusters or other power limits
    profiles            How many of them a run takes

To compare with:
    by_loops            The signal model, written a second time with plain loops
    transcriptions      Algorithm 3 as printed and as corrected, typed in a second time
    optima              Networks whose global optimum has a closed form
    peers               Other published methods for the phases
    drawn_errors        The covariance that drawn CSI errors cause
    finite_differences  Gradients from a function's values alone

To judge by:
    residuals           How far a result is from what it should be
    tolerances          How far it may be
"""
