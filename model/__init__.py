"""The neutral model that every conversion goes through. It knows no format and opens no file."""
