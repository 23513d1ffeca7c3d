"""ASE is the independent reader and writer."""

import io
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.spacegroup import crystal
from hypothesis import given
from hypothesis import strategies as st

import spinbridge
from damage import RESAVED, mutations, read_or_refuse
from spinbridge import SpinbridgeError

QUARTZ = (Path(__file__).parents[3] / "examples" / "quartz.cif").read_text()
XYZ = "3\nwater\nO 0.000 0.000 0.125\nH 0.757 0.000 0.711\nH -0.757 0.000 0.711\n"
EXTXYZ = """2
Lattice="4 0 0 1 5 0 0 1 6" Properties=species:S:1:pos:R:3:q:R:1 energy=-1.5 note="a \\"b\\"" pbc="T T T"
Na 0.10 0.20 0.30 0.75
Cl 2.00 2.50 3.25 -0.75
"""
POSCAR = """salt
2.0
2.0 0.0 0.0
0.5 2.5 0.0
0.0 0.5 3.0
Na_pv Cl/a1b2
1 2
Direct
0.100 0.200 0.300
0.500 0.500 0.625
0.750 0.250 0.125
"""
CELL = """! salt
%BLOCK LATTICE_CART
ang
4 0 0
1 5 0
0 1 6
%ENDBLOCK LATTICE_CART
kpoint_mp_grid : 2 2 2
%block positions_frac
Na 0.1 0.2 0.3  # a comment
Cl:a 1/2 0.5 0.625 SPIN=0
17 0.75 0.25 0.125 LABEL=Cl9
%endblock positions_frac
"""
SAMPLES = {"cif": QUARTZ, "xyz": XYZ, "extxyz": EXTXYZ, "poscar": POSCAR, "castep-cell": CELL}
SALT_LATTICE = np.array([[4, 0, 0], [1, 5, 0], [0, 1, 6]])
SALT_SITES = np.array([[0.1, 0.2, 0.3], [0.5, 0.5, 0.625], [0.75, 0.25, 0.125]])
BOHR = 0.529177210903

pytestmark = pytest.mark.filterwarnings("error::spinbridge.SpinbridgeWarning")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("structures") / "mein Kristall é"


@pytest.fixture(scope="module")
def read(file):
    def read_text(text, **options):
        file.write_text(text)
        return spinbridge.read(file, **options)

    return read_text


def edited(text, *changes):
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    return text


def same(a, b):
    return a.elements == b.elements and np.allclose(a.positions, b.positions) and np.allclose(a.lattice, b.lattice)


@pytest.mark.parametrize(
    ("format", "options"),
    [("cif", {}), ("extxyz", {}), ("vasp", {}), ("vasp", {"direct": True}), ("castep-cell", {})],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(seed=st.integers(0, 2**32))
def test_what_ase_writes(file, format, options, seed):
    rng = np.random.default_rng(seed)
    cell = [*rng.uniform(4, 9, 3), *rng.uniform(75, 105, 3)]
    atoms = Atoms(rng.choice(["C", "Ca", "H", "Si"], 4), scaled_positions=rng.random((4, 3)), cell=cell, pbc=True)
    ase.io.write(file, atoms, format=format, **options)
    structure = spinbridge.read(file).structure
    assert list(structure.elements) == atoms.get_chemical_symbols()
    np.testing.assert_allclose(structure.lattice, atoms.cell, atol=1e-5)
    np.testing.assert_allclose(structure.positions, atoms.positions, atol=1e-5)


@pytest.mark.parametrize("format", SAMPLES)
def test_each_is_told_from_its_content_however_it_was_saved(read, file, format):
    clean = read(SAMPLES[format])
    assert clean.format == format
    for save in (*RESAVED.values(), lambda text: (text.replace(" ", "\t") + "\n\n").encode()):
        record, doubts = read_or_refuse(file, save(SAMPLES[format]))
        assert (same(record.structure, clean.structure), doubts) == (True, [])


@pytest.mark.parametrize("format", SAMPLES)
def test_a_cut_file_never_looks_whole(read, file, format):
    data, whole = SAMPLES[format].encode(), read(SAMPLES[format]).structure
    for end in range(len(data)):
        record, doubts = read_or_refuse(file, data[:end])
        assert record is None or doubts or same(record.structure, whole), data[:end]


@pytest.mark.parametrize("format", SAMPLES)
def test_mutations_give_a_record_or_our_error(file, format):
    records = [read_or_refuse(file, data)[0] for data in mutations(SAMPLES[format].encode(), 200)]
    assert 0 < records.count(None) < len(records)


def test_quartz_has_the_published_bonds_and_keeps_its_labels(read):
    structure = read(QUARTZ).structure
    assert structure.labels == ("Si1",) * 3 + ("O1",) * 6
    assert len(structure.symmetry) == 6
    atoms = Atoms(structure.elements, structure.positions, cell=structure.lattice, pbc=True)
    for silicon in range(3):
        bonds = np.sort(atoms.get_distances(silicon, range(3, 9), mic=True))[:4]
        assert bonds == pytest.approx([1.605, 1.605, 1.614, 1.614], abs=1e-3)
    assert structure.positions[0, 2] == pytest.approx(5.4054 * 2 / 3, abs=1e-12)


def small_cif(symmetry, sites, cell="5 5 5 90 90 90", tags="label fract_x fract_y fract_z"):
    names = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    lines = [f"_cell_{name} {value}" for name, value in zip(names, cell.split())]
    return "\n".join(["data_x", *lines, symmetry, "loop_", *(f"_atom_site_{tag}" for tag in tags.split()), sites, ""])


@pytest.mark.parametrize(
    ("symmetry", "number", "setting", "cell"),
    [
        ("_symmetry_space_group_name_H-M 'F m -3 m'", 225, 1, "20 20 20 90 90 90"),
        ("_space_group.name_H-M_alt 'P 21/c'", 14, 1, "7 8 9 90 100 90"),
        ("_space_group_name_Hall '-P 2ac 2n'", 62, 1, "7 8 9 90 90 90"),
        ("_symmetry_space_group_name_H-M 'R -3 c'", 167, 1, "9 9 13 90 90 120"),
        ("_symmetry_space_group_name_H-M 'R -3 c'", 167, 2, "9 9 9 55 55 55"),
    ],
)
def test_a_named_group_expands_as_in_ase(read, symmetry, number, setting, cell):
    structure = read(small_cif(symmetry, "Mg1 0 0 0\nO1 0.11(2) 0.23 0.37", cell)).structure
    sites, cellpar = [(0, 0, 0), (0.11, 0.23, 0.37)], list(map(float, cell.split()))
    atoms = crystal("MgO", sites, spacegroup=number, setting=setting, cellpar=cellpar)
    fractions = structure.positions @ np.linalg.inv(structure.lattice)
    ours, theirs = (
        sorted((np.round(each, 5) % 1).round(5).tolist()) for each in (fractions, atoms.get_scaled_positions())
    )
    assert ours == theirs


P1 = "_symmetry_space_group_name_H-M P1"


def test_the_formula_may_be_that_of_the_whole_cell(read):
    assert read(edited(QUARTZ, "O2 Si", "Si3 O6")).caveats == ()


def test_cif_nuclides_occupancies_and_blocks(read):
    tags = "label type_symbol occupancy fract_x fract_y fract_z"
    text = small_cif(P1, "A Si4+ 0.75 0 0 0\nB AL3+ 0.25 0 0 0\nC D . 0.5 0 0", tags=tags)
    structure = read(text).structure
    assert (structure.elements, structure.isotopes) == (("Si", "Al", "H"), (0, 0, 2))
    assert structure.occupancies == (0.75, 0.25, 1)
    labelled = small_cif(f"{P1}\n_chemical_formula_sum 'C Cl H O'", "CA1 0 0 0\nCL1 .3 0 0\nHO1 0 .2 0\nWat1 0 0 .5")
    assert read(labelled).structure.elements == ("C", "Cl", "H", "O")
    with pytest.warns(match="2 structures"):
        assert read("data_global\n_journal_year 1980\n" + text + QUARTZ, step=2).structure.formula == "O6Si3"


@pytest.mark.parametrize(
    ("text", "kind", "formula"),
    [
        (small_cif("", "Na1 0 0 0"), "assumed", "Na"),
        (small_cif(P1, "CA1 0 0 0"), "assumed", "Ca"),
        (small_cif("_symmetry_space_group_name_H-M 'P n -3 m'", "O1 0 0 0"), "assumed", "O2"),
        (small_cif("_symmetry_space_group_name_H-M P-1", "O1 .1 .2 .3\nO2 .9 .8 .7"), "repaired", "O2"),
        (edited(QUARTZ, "O2 Si", "H2 O2 Si"), "missing-hydrogens", "O6Si3"),
        (edited(QUARTZ, "0.66667", "0.00000"), "formula-mismatch", "O6Si6"),
        (edited(POSCAR, "salt", "Na Cl", "Na_pv Cl/a1b2\n", ""), "assumed", "Cl2Na"),
        (edited(XYZ, "water", "in Bohr"), "assumed", "H2O"),
        (edited(XYZ, "0.125", "0.125 -0.8"), "ignored", "H2O"),
    ],
)
def test_doubts_are_told(file, text, kind, formula):
    record, doubts = read_or_refuse(file, text.encode())
    assert ([doubt.kind for doubt in doubts], record.structure.formula) == ([kind], formula)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (edited(QUARTZ, "y,x,-z\n", "y,x,z\n"), "do not form a group"),
        (edited(QUARTZ, "120", "90"), "do not have the symmetry"),
        (edited(QUARTZ, "0.26690", "?"), "site O1: the value is missing"),
        (edited(QUARTZ, "0.26690", ""), "line 23: not valid CIF"),
        (edited(XYZ, "3\n", "2\n"), "line 5: .*more atoms"),
        (edited(XYZ, "3\n", "4\n"), "cut off"),
        (edited(XYZ, "3\n", "99999999999\n"), "--raise-limits"),
        (edited(XYZ, "0.125", "*****"), "line 3: .*asterisks"),
        (edited(XYZ, "O ", "Q "), "line 3: 'Q' is not a chemical element"),
        (edited(EXTXYZ, "0 1 6", "0 1"), "9 numbers"),
        (edited(POSCAR, "1 2", "1 1"), "line 11: more positions"),
        (edited(POSCAR, "Na_pv Cl/a1b2\n", ""), "names no elements"),
        (edited(POSCAR, "Direct", "Direct configuration= 1"), "XDATCAR"),
        (edited(CELL, "ang", "feet"), "line 3: 'feet' is not one of the units"),
        (edited(CELL, "1/2", "1/0"), "line 11"),
    ],
)
def test_faults_are_named(read, text, words):
    with pytest.raises(SpinbridgeError, match=words):
        read(text)


CARTESIAN = "\n".join(" ".join(map(str, row)) for row in SALT_SITES @ SALT_LATTICE / 2)


@pytest.mark.parametrize(
    "text",
    [
        POSCAR,
        edited(POSCAR, "salt\n2.0", "\n-120.0 ! the volume"),
        edited(POSCAR, "2.0\n2.0 0.0 0.0\n0.5", "4 2 2\n1.0D+00 0.0 0.0\n0.25"),
        edited(POSCAR, "Direct", "selective\nd", "0.300", "0.3 T T F", "0.625", "0.625 F F F", "0.125", "0.125 T T T"),
        POSCAR.partition("Direct")[0] + f"Kartesisch\n{CARTESIAN}\n\n0 0 0\n0 0 0\n0 0 0\n",
        edited(POSCAR, "Na_pv Cl/a1b2\n1 2", "NA CL\nCl\n1 1\n1"),
        CELL,
        edited(CELL, "ang\n4 0 0\n1 5 0\n0 1 6", "NM\n.4 0 0\n.1 .5 0\n0 .1 .6"),
    ],
)
def test_spellings_of_one_crystal(read, text):
    assert same(read(text).structure, spinbridge.Structure(("Na", "Cl", "Cl"), SALT_SITES @ SALT_LATTICE, SALT_LATTICE))


def test_the_potcar_names_the_elements_of_an_old_poscar(tmp_path):
    (tmp_path / "POSCAR").write_text(edited(POSCAR, "salt", "Cl Na", "Na_pv Cl/a1b2\n", ""))
    (tmp_path / "POTCAR").write_text("VRHFIN =Na: p6s1\nVRHFIN =Cl: s2p5\n")
    with pytest.warns(match="POTCAR"):
        assert spinbridge.read(tmp_path / "POSCAR").structure.elements == ("Na", "Cl", "Cl")


def test_cell_labels_units_and_mixtures(read):
    record = read(CELL)
    assert record.structure.labels == ("Na", "Cl:a", "Cl9")
    assert record.carried_by("castep-cell") == {"kpoint_mp_grid": "2 2 2", "settings of atoms": ["", "SPIN=0", ""]}
    text = (
        "%block lattice_abc\nbohr\n8 9 10\n90 90 120\n%endblock\n%block positions_abs\nbohr\nD 1 2 3 MIXTURE=( 1 0.4)\n"
    )
    structure = read(text + "%endblock positions_abs").structure
    assert (structure.elements, structure.isotopes, structure.occupancies) == (("H",), (2,), (0.4,))
    np.testing.assert_allclose(structure.positions / BOHR, [[1, 2, 3]])
    np.testing.assert_allclose(structure.lattice / BOHR, [[8, 0, 0], [-4.5, 4.5 * 3**0.5, 0], [0, 0, 10]])


def test_xyz_names_and_frames(read):
    frame = "4\n\n8 0 0 0\ncl 0 0-2.5\nD 1.0D+00 0 0\nC12 0 2 0\n".replace("0-2.5", "0.0-2.5")
    record = read(XYZ + "\n" + frame)
    assert [step.structure.formula for step in record.steps] == ["H2O", "CHClO"]
    assert (record.structure.labels, record.structure.isotopes) == (("O", "Cl", "H", "C12"), (0, 0, 2, 0))
    assert record.structure.positions[1:3].tolist() == [[0, 0, -2.5], [1, 0, 0]]


@pytest.mark.parametrize(("pbc", "rows"), [("T T T", [0, 1, 2]), ("T F T", [0, 2]), ("F F F", [])])
def test_only_periodic_vectors_are_a_lattice_and_all_comes_back(read, tmp_path, pbc, rows):
    text = edited(EXTXYZ, "T T T", pbc)
    record = read(text)
    assert record.structure.lattice.tolist() == SALT_LATTICE[rows].tolist()
    assert spinbridge.write(record, tmp_path / "again.xyz").left_out == ()
    before, after = ase.io.read(io.StringIO(text), format="extxyz"), ase.io.read(tmp_path / "again.xyz")
    assert (after, after.info, after.get_potential_energy()) == (before, {"note": 'a "b"'}, -1.5)
    assert after.arrays["q"].tolist() == [0.75, -0.75]
