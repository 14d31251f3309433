"""What each release promised: its public surface, and files that it wrote."""
