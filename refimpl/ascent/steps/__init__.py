"""The inner loops of the ascents, in NumPy. `refimpl.kernels` has most of them compiled.

lbfgs                 The memory and the recursion of L-BFGS
quasi_newton          The steps of the plain ascent
reduced_coordinates   Coordinates in which the precoders follow the phases, for both back ends
reduced_steps         The steps in those coordinates
disc_steps            The phase step of Algorithm 3 for |θ_n| ≤ α
"""
