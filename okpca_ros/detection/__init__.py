"""From signals to verdicts."""
