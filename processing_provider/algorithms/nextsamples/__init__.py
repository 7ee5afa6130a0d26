"""`nextsamples`: where further samples help most."""
