"""What is computed from a finished recording."""
