"""Norm-conserving pseudopotentials with the data that reconstruction needs."""
