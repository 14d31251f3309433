"""Make a problem smaller, and keep every state that is wanted."""
