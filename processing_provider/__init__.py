"""The Processing algorithms: layers in, `core` in between, rasters and reports out."""
