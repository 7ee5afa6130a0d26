"""The distribution inspector."""
