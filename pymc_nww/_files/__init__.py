"""Other people's formats: wind records and power curves. No statistics."""
