"""Tests of `validation.study.execution`."""
