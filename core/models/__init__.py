"""The model of each method: its value, its automatic fit and its file."""
