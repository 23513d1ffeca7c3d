"""The native plane-wave GIPAW solver."""
