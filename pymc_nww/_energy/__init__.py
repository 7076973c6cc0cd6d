"""Wind and energy figures, and their intervals."""
