"""The JSON Schemas and the CML dictionaries of what we write."""
