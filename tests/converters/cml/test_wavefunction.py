"""PySCF's overlap matrix judges the order and the normalisation of the functions."""

import numpy as np
import pytest
from lxml import etree

from spinbridge import Record, Structure

gto = pytest.importorskip("pyscf.gto")

SHELLS = [(0, [1.5, 0.4], [0.6, 0.5]), (1, [0.6], [1.0]), (2, [0.7], [1.0]), (3, [0.8], [1.0])]
PAIR = Structure(["He", "He"], [[0, 0, 0], [0.5, 0.7, 0.9]])
# The s, p and d coefficients on the first atom in the lowest orbital, computed by NWChem 7 for this pair.
NWCHEM_SIGNS = np.sign([0.65555, 0.00727, 0.01018, 0.01308, -0.00106, -0.00191, -0.00077, 0.00137, 0.00036])


def pyscf_molecule(values, structure):
    basis, start = {}, 0
    for atom, l, size in zip(values["shell_atoms"], values["shell_momenta"], values["shell_sizes"]):
        primitives = zip(*(values[name][start : start + size] for name in ("exponents", "contractions")))
        basis.setdefault(f"{structure.elements[atom]}{atom}", []).append([int(l), *map(list, primitives)])
        start += size
    atoms = [(f"{element}{n}", at) for n, (element, at) in enumerate(zip(structure.elements, structure.positions))]
    return gto.M(atom=atoms, basis=basis, cart=not values["shell_spherical"][0], verbose=0)


def model_overlap(values, structure):
    """PySCF has p as x, y, z, and its Cartesian shells are not normalised."""
    molecule = pyscf_molecule(values, structure)
    overlap, edges = molecule.intor("int1e_ovlp"), molecule.ao_loc_nr()
    order, scale = [], []
    for l, start, stop in zip(values["shell_momenta"], edges, edges[1:]):
        order += [start + 1, start + 2, start] if l == 1 and not molecule.cart else range(start, stop)
        scale += [overlap[start, start] ** -0.5] * (stop - start)
    return overlap[np.ix_(order, order)] * np.outer(scale, scale)


def orthonormal_record(spherical):
    values = {
        "shell_atoms": [0] * 4 + [1] * 4,
        "shell_momenta": [shell[0] for shell in SHELLS] * 2,
        "shell_spherical": [spherical] * 8,
        "shell_sizes": [len(shell[1]) for shell in SHELLS] * 2,
        "exponents": [x for shell in SHELLS for x in shell[1]] * 2,
        "contractions": [x for shell in SHELLS for x in shell[2]] * 2,
    }
    sizes, vectors = np.linalg.eigh(model_overlap(values, PAIR))
    orbitals = vectors / np.sqrt(sizes)
    results = {"orbitals_alpha": orbitals, "occupations_alpha": np.arange(len(sizes)) < 2, "restricted": True}
    return Record(PAIR, values=values | results | {"density_alpha": orbitals[:, :2] @ orbitals[:, :2].T})


def texts(root, term):
    return [np.array("".join(node.itertext()).split(), float) for node in root.xpath("//*[@dictRef=$t]", t=term)]


@pytest.mark.parametrize("spherical", [True, False])
def test_the_orbitals_in_the_file_are_orthonormal_in_nwchem_s_convention(files, spherical):
    record = orthonormal_record(spherical)
    text = files.write(record, strict=True)
    root = etree.fromstring(text.encode())
    orbitals = np.array(texts(root, "compchem:aoVector")).T
    if spherical:
        molecule = pyscf_molecule(record.values, PAIR)
        signs = np.array([-1 if label.strip().endswith(("dxz", "f+1", "f+3")) else 1 for label in molecule.ao_labels()])
        overlap = molecule.intor("int1e_ovlp") * np.outer(signs, signs)
    else:
        overlap = model_overlap(record.values, PAIR)
    np.testing.assert_allclose(orbitals.T @ overlap @ orbitals, np.eye(len(overlap)), atol=1e-9)
    density = texts(root, "sb:densityAlpha")[0].reshape(overlap.shape)
    np.testing.assert_allclose(density, orbitals[:, :2] @ orbitals[:, :2].T, atol=1e-9)
    assert np.concatenate(texts(root, "compchem:orbitalOccupancy"))[:3].tolist() == [2, 2, 0]
    back = files.read(text)
    for name, value in record.values.items():
        np.testing.assert_array_equal(back.values[name], value, err_msg=name)


def test_the_signs_of_the_functions_are_those_of_nwchem(files):
    record = orthonormal_record(True)
    molecule = pyscf_molecule(record.values, PAIR)
    lowest = molecule.RHF().run().mo_coeff[:, 0]
    lowest = lowest[[0, 2, 3, 1, *range(4, 16), 16, 18, 19, 17, *range(20, 32)]] * np.sign(lowest[0])
    basis = {name: value for name, value in record.values.items() if not name.endswith("alpha")}
    text = files.write(Record(PAIR, values=basis | {"orbitals_alpha": lowest[:, None]}))
    written = texts(etree.fromstring(text.encode()), "compchem:aoVector")[0]
    assert np.sign(written[:9]).tolist() == NWCHEM_SIGNS.tolist()


def test_nwchem_s_own_orbitals_are_orthonormal(corpus):
    import spinbridge

    record = spinbridge.read(corpus / "cml" / "nwchem_h2o_nmr.cml.gz")
    orbitals = record.values["orbitals_alpha"]
    overlap = model_overlap(record.values, record.structure)
    np.testing.assert_allclose(orbitals.T @ overlap @ orbitals, np.eye(25), atol=1e-5)
    assert record.values["occupations_alpha"].sum() == 5


def test_orbitals_in_another_order_are_not_read(files):
    text = files.write(orthonormal_record(False)).replace("1 He dxy|1 He dxz", "1 He dxz|1 He dxy")
    assert "orbitals_alpha" not in files.read(text).values
    assert "'1 He dxz' stands where the basis set has dxy" in files.warnings[0]


def test_singly_occupied_orbitals_with_no_spin_are_split(files):
    text = files.write(Record(PAIR, values={"occupations_alpha": [1, 0.5, 0], "restricted": True}))
    values = files.read(text.replace("sb:restricted", "other:term")).values
    assert (values["occupations_alpha"].tolist(), values["occupations_beta"].tolist()) == ([1, 1, 0], [1, 0, 0])
