"""Workers, users' solvers, the code's fingerprint and statistics."""
