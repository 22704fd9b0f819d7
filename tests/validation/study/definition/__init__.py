"""Tests of `validation.study.definition`."""
