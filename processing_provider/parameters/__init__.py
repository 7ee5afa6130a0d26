"""Groups of parameters, each beside the function that reads it or fills it."""
