"""Released code that chose channels before they had roles."""
