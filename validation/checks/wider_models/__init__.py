"""Checks of the models that go beyond the manuscript. Each file holds one check.

- A free modulus lets each |θ_n| lie anywhere up to α, and cascaded channels give only the product
  of G and S: wider_covariance.py, wider_gradients.py, wider_backends.py and free_modulus.py.
- Serving clusters and other power limits: constrained_precoders.py and constrained_solvers.py.
- Maximising the average rate of eq. (9) itself: average_objective.py.
"""
