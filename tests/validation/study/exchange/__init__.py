"""Tests of `validation.study.exchange`."""
