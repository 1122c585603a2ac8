"""What a fit expects of cultures that it has not seen, from their starts alone."""
