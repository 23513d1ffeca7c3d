"""All-electron shielding and field gradients of small molecules, the references of accuracy.py.

    pip install pyscf pyscf-properties basis-set-exchange
    python benchmarks/accuracy_references.py [NAME...]

Non-relativistic PBE in the uncontracted pcSseg-3 basis, with gauge-including orbitals. Molecules that
accuracy_references.json already holds are skipped. Geometries are near the measured ones; both methods get the same.
"""

import json
import sys
from pathlib import Path

import numpy as np

RESULTS = Path(__file__).with_suffix(".json")


def linear(elements, *bonds):
    return [(element, [0.0, 0.0, z]) for element, z in zip(elements.split(), np.cumsum([0.0, *bonds]))]


def umbrella(centre, ligand, count, bond, angle):
    """`count` ligands evenly spread round the z axis, with `angle` degrees between neighbouring bonds."""
    radius = bond * np.sin(np.radians(angle / 2)) / np.sin(np.pi / count)
    height = np.sqrt(max(bond**2 - radius**2, 0.0))
    turns = 2 * np.pi * np.arange(count) / count
    return [(centre, [0.0, 0.0, 0.0])] + [(ligand, [radius * np.cos(t), radius * np.sin(t), height]) for t in turns]


def tetrahedron(centre, ligand, bond):
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) * bond / np.sqrt(3)
    return [(centre, [0.0, 0.0, 0.0])] + [(ligand, list(corner)) for corner in corners]


MOLECULES = {
    "H2O": umbrella("O", "H", 2, 0.9572, 104.52),
    "N2": linear("N N", 1.098),
    "HCN": linear("H C N", 1.066, 1.153),
    "BF": linear("B F", 1.263),
    "AlF": linear("Al F", 1.654),
    "SiO": linear("Si O", 1.510),
    "PN": linear("P N", 1.491),
    "CS": linear("C S", 1.535),
    "ClF": linear("Cl F", 1.628),
    "LiF": linear("Li F", 1.564),
    "NaF": linear("Na F", 1.926),
    "KF": linear("K F", 2.171),
    "BeH2": linear("H Be H", 1.326, 1.326),
    "MgH2": linear("H Mg H", 1.696, 1.696),
    "CaO": linear("Ca O", 1.822),
    "ZnH2": linear("H Zn H", 1.524, 1.524),
    "GaF": linear("Ga F", 1.774),
    "GeO": linear("Ge O", 1.625),
    "HBr": linear("H Br", 1.414),
    "H2Se": umbrella("Se", "H", 2, 1.460, 90.6),
    "AsH3": umbrella("As", "H", 3, 1.511, 92.1),
    "TiO2": umbrella("Ti", "O", 2, 1.651, 111.6),
    "BH3": umbrella("B", "H", 3, 1.190, 120.0),
    "AlH3": umbrella("Al", "H", 3, 1.580, 120.0),
    "C2H2": linear("H C C H", 1.063, 1.203, 1.063),
    "F2": linear("F F", 1.412),
    "SO2": umbrella("S", "O", 2, 1.431, 119.3),
    "H2": linear("H H", 0.741),
    "He": linear("He"),
    "Ne": linear("Ne"),
    "Ar": linear("Ar"),
    "HCl": linear("H Cl", 1.275),
    "H2S": umbrella("S", "H", 2, 1.336, 92.1),
    "CH4": tetrahedron("C", "H", 1.087),
    "HF": linear("H F", 0.917),
    "CO": linear("C O", 1.128),
    "H2CO": [*umbrella("C", "H", 2, 1.101, 116.3), ("O", [0.0, 0.0, -1.203])],
    "CO2": linear("O C O", 1.160, 1.160),
    "Cl2": linear("Cl Cl", 1.988),
    "AlCl": linear("Al Cl", 2.130),
    "NH3": umbrella("N", "H", 3, 1.012, 106.7),
    "PH3": umbrella("P", "H", 3, 1.420, 93.3),
    "SiH4": tetrahedron("Si", "H", 1.480),
    "LiH": linear("Li H", 1.595),
}


def field_gradients(molecule, density):
    tensors = []
    for atom, position in enumerate(molecule.atom_coords()):
        with molecule.with_rinv_origin(position):
            integrals = molecule.intor("int1e_ipiprinv") + molecule.intor("int1e_iprinvip")
        tensor = -2 * np.einsum("xij,ij->x", integrals, density).reshape(3, 3)
        for other, arm in enumerate(molecule.atom_coords() - position):
            if other != atom:
                tensor += 3 * molecule.atom_charge(other) * np.outer(arm, arm) / np.linalg.norm(arm) ** 5
        tensor = (tensor + tensor.T) / 2
        tensors.append(tensor - np.eye(3) * np.trace(tensor) / 3)
    return tensors


def all_electron(atoms):
    from pyscf import dft, gto
    from pyscf.prop import nmr

    molecule = gto.M(atom=atoms, basis="uncpcSseg-3", verbose=0, max_memory=6000)
    field = dft.RKS(molecule, xc="pbe").density_fit(auxbasis="autoaux")
    field.grids.atom_grid = (99, 302)
    field.grids.alignment = dft.numint.BLKSIZE  # pyscf-properties needs whole blocks of points
    field.kernel()
    if not field.converged:
        raise RuntimeError("the all-electron calculation did not converge")
    shielding = nmr.RKS(field)
    shielding.cphf = False  # a pure functional has no coupled response to a magnetic field
    gradients = [np.linalg.eigvalsh(tensor) for tensor in field_gradients(molecule, field.make_rdm1())]
    return {
        "elements": [element for element, _ in atoms],
        "positions_angstrom": np.round([position for _, position in atoms], 6).tolist(),
        "ms_iso": [round(float(np.trace(tensor)) / 3, 2) for tensor in shielding.kernel()],
        "efg_vzz": [round(float(max(values, key=abs)), 4) for values in gradients],
    }


def main():
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for name in sys.argv[1:] or MOLECULES:
        if name not in results:
            results[name] = all_electron(MOLECULES[name])
            print(name, results[name]["ms_iso"], results[name]["efg_vzz"], flush=True)
            lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in results.items()]
            RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
