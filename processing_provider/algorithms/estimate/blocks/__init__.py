"""`blocks`, and what it alone needs."""
