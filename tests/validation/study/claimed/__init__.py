"""Tests of `validation.study.claimed`."""
