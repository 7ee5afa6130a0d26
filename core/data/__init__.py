"""Samples, their weights and their coding as indicators."""
