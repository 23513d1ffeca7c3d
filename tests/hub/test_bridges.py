from dataclasses import replace

import ase.io
import numpy as np
import pytest

import spinbridge
from crystals import methylamine, monoclinic
from records import assert_same_essentials


def test_our_atoms_are_those_of_ases_own_reader_and_soprano_uses_them(tmp_path):
    from soprano.properties.nmr import JCIsotropy, MSIsotropy

    spinbridge.write(methylamine(), tmp_path / "a.magres", box=20)
    with pytest.warns(spinbridge.SpinbridgeWarning, match="cell was added"):
        ours = spinbridge.to_ase(spinbridge.read(tmp_path / "a.magres"))
    theirs = ase.io.read(tmp_path / "a.magres")
    assert ours == theirs
    np.testing.assert_array_equal(MSIsotropy.get(ours), MSIsotropy.get(theirs))
    assert JCIsotropy.get(ours) == pytest.approx(JCIsotropy.get(theirs))
    back = spinbridge.from_ase(ours)
    assert back.nmr.keys() == {"ms", "efg", "isc"}
    np.testing.assert_array_equal(back.nmr["isc"].at(3, 0), methylamine().nmr["isc"].at(0, 3).T)
    assert back.caveats[0].kind == "box"


@pytest.mark.parametrize("library", ["ase", "plams", "qcelemental"])
def test_a_slab_with_tensors_on_some_atoms_comes_back(library):
    record = monoclinic()
    structure = replace(record.structure, lattice=record.structure.lattice[:2], symmetry=(), labels=tuple("abcdef"))
    structure = replace(structure, charge=0, multiplicity=1 if library == "qcelemental" else None)
    record = replace(record, structure=structure, nmr={"ms": record.nmr["ms"].rows([1, 4]), "efg": record.nmr["efg"]})
    record = replace(record, provenance=[spinbridge.Provenance.of(program="A", method="PBE")])
    back = getattr(spinbridge, f"from_{library}")(getattr(spinbridge, f"to_{library}")(record))
    np.testing.assert_allclose(back.structure.positions, structure.positions, atol=1e-8)  # qcelemental rounds
    assert_same_essentials(replace(back, structure=replace(back.structure, positions=structure.positions)), record)


def test_a_supercell_repeats_its_tensors():
    record = spinbridge.from_ase(spinbridge.to_ase(monoclinic()) * (2, 1, 1))
    np.testing.assert_array_equal(record.nmr["ms"].values[6:], monoclinic().nmr["ms"].values)


@pytest.mark.parametrize("version", [1, 2])
def test_qcelemental_models_of_both_versions(version):
    result = spinbridge.to_qcelemental(methylamine(), version)
    assert (result.schema_version, result.molecule.get_molecular_formula()) == (version, "CH5N")
    assert len(spinbridge.from_qcelemental(result.molecule).structure) == 7
    assert len(spinbridge.from_qcelemental(result).nmr["isc"]) == 6
