"""`assess`: its reading, its maps and layers, its report, its print layout and its dialog."""
