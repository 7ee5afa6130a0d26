"""`decluster`, and what it alone needs."""
