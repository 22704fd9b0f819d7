"""Computing a study's draws, and reusing those that the checkpoint already holds."""
