"""The okpca command."""
