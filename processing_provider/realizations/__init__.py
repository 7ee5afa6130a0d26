"""Reading realizations, and summing them over areas."""
