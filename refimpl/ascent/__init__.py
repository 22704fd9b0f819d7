"""Our own solver, `accelerated`, and the models that go beyond the manuscript."""
