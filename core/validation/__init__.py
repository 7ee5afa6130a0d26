"""Scores, cross-validation, and the automatic choice of a method."""
