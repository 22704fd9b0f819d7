"""Mutation testing, with the report's checks as the only judge. It is for developers."""
