"""Exact searches, limited by work rather than time so that results repeat."""
