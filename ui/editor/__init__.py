"""The variogram editor."""
