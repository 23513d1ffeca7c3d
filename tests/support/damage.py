"""Files as people save them, cut off, and mutated."""

import random
import re
import warnings

import spinbridge

RESAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "no final newline": lambda text: text.rstrip("\n").encode(),
    "trailing blanks": lambda text: text.replace("\n", "  \n").encode(),
}
_ODD_WORDS = [
    b"",
    b"NaN",
    b"*****",
    b"-1",
    b"0",
    b"1e999",
    b"99999999999999999999",
    b"x",
    b"1.0D+00",
    b"\xff",
    b"null",
    b"[]",
]


def mutations(data, count, seed=0):
    """Seeded damage: a byte changed, a word replaced, or a line dropped, doubled or moved."""
    rng = random.Random(seed)
    words = [found.span() for found in re.finditer(rb"[\w.+-]+", data)]
    lines = data.splitlines(keepends=True)
    for _ in range(count):
        kind, at, line = rng.randrange(6), rng.randrange(len(data)), rng.randrange(len(lines))
        start, end = rng.choice(words)
        if kind == 0:
            yield data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :]
        elif kind < 3:
            yield data[:start] + rng.choice(_ODD_WORDS) + data[end:]
        else:
            middle = [[], [lines[line]] * 2, [rng.choice(lines)]][kind - 3]
            yield b"".join(lines[:line] + middle + lines[line + 1 :])


def read_or_refuse(path, data):
    """(record, warnings), or (None, []) after a SpinbridgeError. Any other exception fails the test."""
    path.write_bytes(data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            record = spinbridge.read(path)
        except spinbridge.SpinbridgeError:
            return None, []
    return record, [each.message for each in caught if isinstance(each.message, spinbridge.SpinbridgeWarning)]
