"""Rasters, layers and styles, which reach their destinations only if the run succeeds."""
