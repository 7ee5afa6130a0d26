"""`simulate`, and what it alone needs."""
