"""Parity plots of two records with the same atoms, for each element and quantity."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spinbridge.model.errors import SpinbridgeError
from spinbridge.model.record import Record
from spinbridge.model.spins import values_at
from spinbridge.model.tensors import largest_principal_values
from spinbridge.pictures.page import page, plotly_text, text

_PLOTTED = {
    "ms": ("isotropic shielding", "ppm", lambda tensors: np.trace(tensors, axis1=1, axis2=2) / 3),
    "efg": ("Vzz", "au", largest_principal_values),
}


def parity_page(a: Record, b: Record, name_a: str, name_b: str) -> bytes:
    if a.require_structure().elements != b.require_structure().elements:
        raise SpinbridgeError("a parity plot needs the same atoms, in the same order, in both files")
    panels = list(_panels(a, b))
    if not panels:
        raise SpinbridgeError("there is nothing to plot: no atom has a shielding or an EFG in both files")
    body = f"""<header><h1>Parity plots</h1><p>A: {text(name_a)} &nbsp; B: {text(name_b)}</p></header>
<div id="panels" class="plots"></div>"""
    return page(f"{name_a} against {name_b}", body, "parity.js", panels)


def _panels(a: Record, b: Record) -> Iterator[dict[str, Any]]:
    structure = a.require_structure()
    atoms, elements = np.arange(len(structure))[:, None], np.array(structure.elements)
    for name, (title, unit, measure) in _PLOTTED.items():
        first, second = values_at(a, name, atoms), values_at(b, name, atoms)
        for element in dict.fromkeys(structure.elements):
            if len(chosen := np.flatnonzero(first.is_known & second.is_known & (elements == element))):
                x, y = measure(first.tensors[chosen]), measure(second.tensors[chosen])
                spread = f"B − A: mean {np.mean(y - x):+.3g}, RMS {np.sqrt(np.mean((y - x) ** 2)):.3g} {unit}"
                names = [plotly_text(structure.site_name(atom)) for atom in chosen.tolist()]
                heading = f"{element}: {title}"
                yield {
                    "title": heading,
                    "spread": spread,
                    "unit": unit,
                    "x": x.tolist(),
                    "y": y.tolist(),
                    "names": names,
                }
