"""`drillholes`, and how it reads its three tables."""
