"""Random records, and the comparison of what must survive every conversion."""

import numpy as np
from hypothesis import strategies as st

from spinbridge import Caveat, Provenance, Record, Structure, Tensors
from spinbridge.model.elements import ATOMIC_NUMBERS

NMR_NAMES = {"ms": 1, "efg": 1, "isc": 2, "sus": 0, "ms_dia": 1, "efg_local": 1, "isc_fc": 2, "ms_iso": 1, "isc_iso": 2}
ISOTOPES = {"H": 2, "C": 13, "O": 17, "Si": 29, "Cl": 37}
PLAIN_TEXT = st.text("ABCabc123", min_size=1, max_size=5)
AWKWARD_TEXT = st.one_of(
    st.sampled_from(["[/magres]", "a b", "#1", "<x>&amp;", "two\nlines", " lead", "\x01", "Cα", "%41", '"q"', "\\n"]),
    st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=8),
)


@st.composite
def structures(draw, text=PLAIN_TEXT):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    elements = draw(st.lists(st.sampled_from(sorted(ISOTOPES)), min_size=1, max_size=6))
    count = len(elements)
    fields = {"lattice": (9 * np.eye(3) + rng.uniform(-2, 2, (3, 3)))[: draw(st.integers(0, 3))]}
    if draw(st.booleans()):
        fields["labels"] = draw(st.lists(text, min_size=count, max_size=count))
        fields["indices"] = rng.permutation(200)[:count] + 1
    if draw(st.booleans()):
        fields["isotopes"] = [ISOTOPES[element] * rng.integers(2) for element in elements]
    ghosts = [atom > 0 and draw(st.integers(0, 5)) == 5 for atom in range(count)]
    if draw(st.booleans()):
        charge = fields["charge"] = draw(st.integers(-1, 0))
        electrons = sum(ATOMIC_NUMBERS[element] for element, ghost in zip(elements, ghosts) if not ghost) - charge
        fields["multiplicity"] = draw(st.sampled_from([None, 1 + electrons % 2]))
    if len(fields["lattice"]) == 3 and draw(st.booleans()):
        fields["symmetry"] = ("x,y,z", "-x,y+1/2,-z")
    positions = 1.1 * np.arange(count)[:, None] + rng.uniform(-0.3, 0.3, (count, 3))
    return Structure(elements, positions, ghosts=ghosts, **fields)


@st.composite
def records(draw, text=PLAIN_TEXT):
    """Asymmetric tensors on only some atoms, in triclinic cells, from up to two calculations."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    structure = draw(structures(text))
    keys = st.sampled_from(["program", "version", "method", "basis", "pseudopotential", "note"])
    entries = st.lists(st.tuples(keys, text), min_size=1, max_size=4)
    provenance = [Provenance(tuple(each)) for each in draw(st.lists(entries, max_size=2))]
    nmr = {}
    for name in draw(st.lists(st.sampled_from(sorted(NMR_NAMES)), unique=True)):
        every_site = list(np.ndindex(*[len(structure)] * NMR_NAMES[name]))
        sites = draw(st.lists(st.sampled_from(every_site), min_size=1, max_size=8, unique=True))
        shape = (len(sites),) if name.endswith("_iso") else (len(sites), 3, 3)
        values = rng.normal(size=shape) * 10.0 ** rng.integers(-4, 4)
        nmr[name] = Tensors(sites, values, rng.integers(max(len(provenance), 1), size=len(sites)))
    for name in ("ms", "isc"):  # a value is known only as isotropic where there is no tensor
        if name in nmr and (only := nmr.get(f"{name}_iso")):
            nmr[f"{name}_iso"] = only.rows(~np.isin(only.site_keys(), nmr[name].site_keys()))
    caveats = draw(st.lists(st.builds(Caveat, st.sampled_from(["not-converged", "no-core-term"]), text), max_size=2))
    return Record(structure, nmr, provenance=provenance, caveats=caveats)


def assert_same_essentials(got, want):
    """Structure, tensors, provenance and caveats are equal. The order of a quantity's rows is free."""
    for name in (
        "elements",
        "labels",
        "indices",
        "isotopes",
        "ghosts",
        "occupancies",
        "charge",
        "multiplicity",
        "symmetry",
    ):
        assert getattr(got.structure, name) == getattr(want.structure, name), name
    np.testing.assert_allclose(got.structure.positions, want.structure.positions, rtol=1e-12, atol=1e-14)
    np.testing.assert_allclose(got.structure.lattice, want.structure.lattice, rtol=1e-12, atol=1e-14)
    assert got.nmr.keys() == want.nmr.keys()
    for name in want.nmr:
        ours, theirs = got.nmr[name].sorted(), want.nmr[name].sorted()
        assert ours.sites.tolist() == theirs.sites.tolist(), name
        assert ours.origins.tolist() == theirs.origins.tolist(), name
        np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-12, atol=0, err_msg=name)
    assert list(map(_by_key, got.provenance)) == list(map(_by_key, want.provenance))
    assert got.caveats == want.caveats


def _by_key(provenance):
    """The order of one key's texts matters; that of the keys does not."""
    return sorted(provenance.entries, key=lambda entry: entry[0])
