"""Counting by search: branch, propagate, split what is left into components, and cache each.

This is how model counters work (Sang and others, SAT 2004). The trace of the search is the diagram.
"""
