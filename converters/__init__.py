"""Readers and writers, one module or folder per format."""
