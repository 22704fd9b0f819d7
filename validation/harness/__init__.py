"""What the commands need to run their work: workers, users' code, fingerprints and statistics."""
