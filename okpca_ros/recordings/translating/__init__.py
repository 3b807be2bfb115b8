"""Read a model's roles from another kind of source than the one that it was trained on."""
