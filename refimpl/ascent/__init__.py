"""Our own solver, `accelerated`, and the models that go beyond the manuscript.

accelerated     The solver's stages, and how each stops. Begin reading here.
plain           The quasi-Newton ascent that most runs consist of
high_snr/       The ascents that replace it at high SNR and in large networks
streams/        The search over which data streams a design serves
quantisation    From continuous to b-bit phases
free_modulus    The solver for |θ_n| ≤ α
average         Eq. (9) itself as the objective

They build on these:

prepared        The interface to a back end, NumPy or compiled
steps/          The inner loops of the NumPy back end
gradients       The gradients of the rate
stationarity    How far a design is from a stationary point
starts          The starts after the first
zero_forcing    Regularised zero-forcing precoders
"""
