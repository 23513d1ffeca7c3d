"""AMS KF files. `binary` and `dump` hold named variables, which `reader` and `writer` map to a record."""

import re

from spinbridge.converters.core.contract import Format, lazy

# A dump starts with the names of a section and a variable, then two lengths and a type.
_DUMP_SIGN = rb"\s*(?:[A-Za-z][^\r\n]{0,31}[ \t]*[\r\n]+){2}[ \t]+\d+[ \t]+\d+[ \t]+[1-4][ \t]*[\r\n]"


def _is_kf(head: bytes) -> object:
    return head.startswith(b"SUPERINDEX") or re.match(_DUMP_SIGN, head[:1000])


companions = lazy(f"{__name__}.loading:companions")

FORMATS = (
    Format(
        "kf",
        "AMS and ADF results: .rkf, TAPE21, a .results folder, or a text dump",
        endings=(".rkf", ".kf", ".t21"),
        detect=_is_kf,
        read=lazy(f"{__name__}.reader:read"),
        write=lazy(f"{__name__}.writer:write"),
        validate=lazy(f"{__name__}.rules:check"),
        in_folder=("ams.rkf", "*.ams.rkf", "adf.rkf", "band.rkf", "dftb.rkf", "TAPE21"),
        companions=companions,
    ),
)
