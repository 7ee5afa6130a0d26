"""`validate`, and what it alone needs."""
