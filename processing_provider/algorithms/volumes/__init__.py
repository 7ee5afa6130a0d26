"""`volumes`, with its two kinds of input and its report."""
