"""The networks, known optima, peer methods, profiles and tolerances that checks and claims use."""
