"""Scenario, channels, error covariance and rates."""
