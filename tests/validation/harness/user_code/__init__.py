"""Tests of `validation.harness.user_code`."""
