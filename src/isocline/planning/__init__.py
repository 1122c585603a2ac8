"""Which cultures to grow next."""
