"""Print mapping.md from the converters' own tables: python docs/make_mapping.py > docs/mapping.md"""

from importlib import import_module

from spinbridge.model.quantities import GROUPS
from spinbridge.model.tensors import NMR_QUANTITIES

FORMATS = {"magres": "magres", "QCSchema": "qcschema", "CML": "cml", "KF": "kf"}
INTRODUCTION = """# Where each quantity goes

The name is that in reports, in `diff` and in Python, and the unit after it is the one inside a `Record`. An empty
cell means that the format has no place for the quantity: it is left out and named, or [carried](lossless.md).
`make_mapping.py` writes this page from the converters' tables.
"""
STRUCTURE = {
    "structure": ("elements and positions", "Å"),
    "lattice": ("1 to 3 lattice vectors", "Å"),
    "labels": ("site labels with their indices", ""),
    "isotopes": ("mass numbers", ""),
    "ghosts": ("sites with no nucleus", ""),
    "occupancies": ("site occupancies", ""),
    "charge": ("total charge", "e"),
    "multiplicity": ("spin multiplicity", ""),
    "symmetry": ("symmetry operations", ""),
}
NMR = {name: (quantity.description, quantity.unit) for name, quantity in NMR_QUANTITIES.items()} | {
    "parts": ("terms of a tensor, such as `efg_local`", ""),
    "isotropic": ("values with no tensor: `ms_iso`, `isc_iso`", ""),
    "provenance": ("program and method, for each tensor", ""),
    "caveats": ("lasting doubts", ""),
}


def page():
    places = [import_module(f"spinbridge.converters.{name}.mapping").places() for name in FORMATS.values()]
    groups = {"Structure": STRUCTURE, "NMR": NMR}
    for title, group in GROUPS.items():
        groups[title.capitalize()] = {name: (each.description, each.unit) for name, each in group.items()}
    lines = [INTRODUCTION]
    for title, group in groups.items():
        lines += [f"## {title}\n", f"| quantity | {' | '.join(FORMATS)} |", "|---" * (1 + len(FORMATS)) + "|"]
        for name, (description, unit) in group.items():
            cells = [f"`{name}`: {description}" + (f" ({unit})" if unit else ""), *(p.get(name, "") for p in places)]
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines).rstrip()


if __name__ == "__main__":
    print(page())
