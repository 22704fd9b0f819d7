"""Tests of `validation.study.output`."""
