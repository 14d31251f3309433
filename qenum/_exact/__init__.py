"""Exact engines, limited by work rather than time so that results repeat. See docs/exact.md."""
