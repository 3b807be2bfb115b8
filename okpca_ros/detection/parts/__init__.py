"""The detector of model format 3, which judges a vehicle by its parts."""
