"""Groups of parameters, each with the function that reads it."""
