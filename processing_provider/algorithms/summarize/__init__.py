"""`summarize`, and what it alone needs."""
