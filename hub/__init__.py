"""Convert computed NMR data among magres, QCSchema, CML and AMS KF, and compute what is missing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spinbridge.model.version import VERSION as __version__

if TYPE_CHECKING:
    from spinbridge.bridges import from_ase, from_plams, from_qcelemental, to_ase, to_plams, to_qcelemental
    from spinbridge.comparing import diff
    from spinbridge.computing import fill_missing
    from spinbridge.conversion import convert
    from spinbridge.converters.core.contract import Format
    from spinbridge.converters.core.source import Source
    from spinbridge.converters.core.target import Target
    from spinbridge.describing import info
    from spinbridge.migration.run import migrate
    from spinbridge.migration.searching import search
    from spinbridge.model.errors import SpinbridgeError, SpinbridgeWarning, warn
    from spinbridge.model.provenance import Caveat, Provenance
    from spinbridge.model.record import Record
    from spinbridge.model.structure import Structure
    from spinbridge.model.tensors import Tensors
    from spinbridge.pictures.viewer import view
    from spinbridge.reading import read
    from spinbridge.report import Report
    from spinbridge.tables.build import table
    from spinbridge.validation import validate
    from spinbridge.writing import write

# Each name is imported when it is first used, so that a command pays only for what it needs.
_HOMES = {
    "bridges": ("from_ase", "from_plams", "from_qcelemental", "to_ase", "to_plams", "to_qcelemental"),
    "comparing": ("diff",),
    "computing": ("fill_missing",),
    "describing": ("info",),
    "migration.run": ("migrate",),
    "migration.searching": ("search",),
    "pictures.viewer": ("view",),
    "tables.build": ("table",),
    "validation": ("validate",),
    "conversion": ("convert",),
    "converters.core.contract": ("Format",),
    "converters.core.source": ("Source",),
    "converters.core.target": ("Target",),
    "model.errors": ("SpinbridgeError", "SpinbridgeWarning", "warn"),
    "model.provenance": ("Caveat", "Provenance"),
    "model.record": ("Record",),
    "model.structure": ("Structure",),
    "model.tensors": ("Tensors",),
    "reading": ("read",),
    "report": ("Report",),
    "writing": ("write",),
}

__all__ = [
    "Caveat",
    "Format",
    "Provenance",
    "Record",
    "Report",
    "Source",
    "SpinbridgeError",
    "SpinbridgeWarning",
    "Structure",
    "Target",
    "Tensors",
    "__version__",
    "convert",
    "diff",
    "fill_missing",
    "from_ase",
    "from_plams",
    "from_qcelemental",
    "info",
    "migrate",
    "read",
    "search",
    "table",
    "to_ase",
    "to_plams",
    "to_qcelemental",
    "validate",
    "view",
    "warn",
    "write",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
