"""Layers, rasters, CRSs, styles and staging. Nothing here knows of a job, so the ui shares it."""
