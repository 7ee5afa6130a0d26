"""`summarizerealizations`, and what it alone needs."""
