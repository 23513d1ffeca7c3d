"""Telling a program's printed output by its banner."""

import re
from collections.abc import Callable

# JSON and XML records may hold a whole output as text.
_MARKUP = re.compile(rb"\s*(?:\{|\[\s*\{|<(?:\?xml|!--|(?:\w+:)?(?:cml|module|molecule)\b))")


def banner(*texts: str) -> Callable[[bytes], bool]:
    """A detector for plain text with any of these near its start. A job script's own output may come first."""
    encoded = [text.encode() for text in texts]
    return lambda head: not _MARKUP.match(head) and any(text in head for text in encoded)
