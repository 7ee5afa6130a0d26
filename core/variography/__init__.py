"""Variogram models, experimental variograms and the fits between them."""
