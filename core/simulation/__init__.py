"""Sequential indicator simulation, and what is read from its realizations."""
