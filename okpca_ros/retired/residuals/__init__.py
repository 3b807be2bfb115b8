"""Judging each channel against what the others predict for it, and against its own past."""
