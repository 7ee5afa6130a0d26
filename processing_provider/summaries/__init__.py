"""What `summarize` reads from a probability raster."""
