"""The search, the systems and their solution: from coded samples to raw estimates."""
