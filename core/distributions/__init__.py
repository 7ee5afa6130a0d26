"""Local distributions, and what is read from them."""
