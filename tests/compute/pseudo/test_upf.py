import gzip
import re
from dataclasses import replace

import numpy as np
import pytest

from damage import RESAVED, mutations
from solver_cases import gaussian_pseudopotential
from spinbridge import SpinbridgeError
from spinbridge.compute.pseudo import upf
from spinbridge.compute.pseudo.pseudopotential import simpson_weights
from spinbridge.compute.pseudo.upf_writer import columns, upf_text

ATOM = gaussian_pseudopotential()


def version_1(atom):
    def tag(name, *lines):
        return "\n".join([f"<PP_{name}>", *map(str, lines), f"</PP_{name}>"])

    header = ["0 Version", "Si Element", "NC Norm-conserving", "T Core correction"]
    header += ["SLA PW PBX PBC PBE Exchange-Correlation", "4.0 Z valence", "-7.5 Energy", "0 0 Cutoffs", "2 Max l"]
    header += [f"{len(atom.r)} Points", f"{len(atom.orbitals)} {len(atom.projectors)} Waves, projectors"]
    betas = [
        tag("BETA", f"{i} {beta.l} Beta L", beta.points, columns(beta.values[: beta.points]), "1.5 1.5", "3S")
        for i, beta in enumerate(atom.projectors, 1)
    ]
    entries = [f"{i + 1} {j + 1} {2 * atom.coupling[i, j]}" for i, j in np.argwhere(np.triu(atom.coupling))]
    orbitals = [
        f"{each.label} {each.l} {each.occupation} Wavefunction\n{columns(each.values)}" for each in atom.orbitals
    ]
    core = tag("GIPAW_CORE_ORBITAL", "1 0 N L 1S", columns(atom.core_orbitals[0].values))
    waves = [
        tag("GIPAW_AE_ORBITAL", f"{wave.label} {wave.l}", columns(wave.all_electron))
        + tag("GIPAW_PS_ORBITAL", f"1.1 {wave.radius}", columns(wave.pseudo))
        for wave in atom.partial_waves
    ]
    sections = [
        tag("INFO", "notes that quote <PP_HEADER> & more"),
        tag("HEADER", *header),
        tag("MESH", tag("R", columns(atom.r)), tag("RAB", columns(atom.dr))),
        tag("NLCC", columns(atom.core_density)),
        tag("LOCAL", columns(2 * atom.local)),
        tag("NONLOCAL", *betas, tag("DIJ", f"{len(entries)} Nonzero", *entries)),
        tag("PSWFC", *orbitals),
        tag("RHOATOM", columns(atom.atomic_density)),
        tag(
            "GIPAW_RECONSTRUCTION_DATA", tag("GIPAW_CORE_ORBITALS", 1, core), tag("GIPAW_ORBITALS", len(waves), *waves)
        ),
    ]
    return "\n".join(sections) + "\n"


def version_2(atom):
    return upf_text(atom, (atom.local, atom.local), "notes", 20)


V1, V2 = version_1(ATOM), version_2(ATOM)
both_versions = pytest.mark.parametrize("text", [V1, V2], ids=["v1", "v2"])


def read(tmp_path, data):
    path = tmp_path / "Si é.upf"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return upf.read_upf(path)


@both_versions
def test_every_number_arrives_in_hartree(tmp_path, text):
    found = read(tmp_path, text)
    assert (found.element, found.xc, found.source) == ("Si", "pbe", "Si é.upf")
    assert found.digest == ATOM.digest


@both_versions
@pytest.mark.parametrize("way", [*RESAVED, "gzip", "latin-1", "tabs", "D exponents", "run together", "lower case"])
def test_files_as_people_save_them(tmp_path, text, way):
    further = {
        "gzip": lambda text: gzip.compress(text.encode(), 1),
        "latin-1": lambda text: text.replace("notes", "Ångström").encode("latin-1"),
        "tabs": lambda text: text.replace("  ", "\t"),
        "D exponents": lambda text: re.sub(r"(?<=\d)E(?=[-+])", "D", text),
        "run together": lambda text: re.sub(r"(?<=E[-+]\d\d) -", "-", text),
        "lower case": str.lower,
    }
    assert read(tmp_path, (RESAVED | further)[way](text)).digest == ATOM.digest


@pytest.mark.parametrize("stray", ["<PP_PAW>", "</PP_PAW>"])
def test_a_lone_tag_of_the_old_wrapper_does_no_harm(tmp_path, stray):
    assert read(tmp_path, V1.replace("</PP_RHOATOM>", "</PP_RHOATOM>\n" + stray)).digest == ATOM.digest


def test_an_exponent_of_three_digits_loses_its_letter(tmp_path):
    text = V1.replace(f"{ATOM.core_density[0]:.16E}", "1.5-100", 1)
    assert read(tmp_path, text).core_density[0] == 1.5e-100


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (V1, "NC Norm", "US Norm", "ultrasoft"),
        (V2, 'is_ultrasoft="false"', 'is_ultrasoft=".TRUE."', "ultrasoft"),
        (V2, 'is_paw="false"', 'is_paw="T"', "PAW"),
        (V2, 'has_so="false"', 'has_so="true"', "spin-orbit"),
        (V1, "4.0 Z valence", "5.0 Z valence", "not that of a charge of 5"),
        (V1, "Si Element", "Xx Element", "no element 'Xx'"),
        (V1, "\n1 1 11.8", "\n0 1 11.8", "numbered from 1"),
        (V1, f"{ATOM.local[0] * 2:.16E}", "*******", r"line \d+, PP_LOCAL: '\*+' is not a number"),
        (V2, f"{ATOM.local[0] * 2:.16E}", "NaN", "not finite"),
        (V2, 'mesh_size="901"', 'mesh_size="999999999999"', "whole number"),
        (V2, "<UPF", "<PP_A>" * 50 + "<UPF", "nested too deeply"),
        (version_2(replace(ATOM, dr=2 * ATOM.dr)), "", "", "spacing"),
        (version_2(replace(ATOM, partial_waves=())), "", "", "no GIPAW reconstruction data"),
        ("some other file", "", "", "not a UPF"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, text, old, new, cause):
    assert old in text
    with pytest.raises(SpinbridgeError, match=rf"Si é\.upf: .*{cause}"):
        read(tmp_path, text.replace(old, new, 1))


def test_a_file_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(upf, "LARGEST_FILE", 2**20)
    with pytest.raises(SpinbridgeError, match="over 1 MB"):
        read(tmp_path, gzip.compress(b" " * 2**21))


@both_versions
def test_a_cut_file_is_always_refused(tmp_path, text):
    whole, packed = text.rstrip().encode(), gzip.compress(text.encode(), 1)
    ends = [tag.end() for tag in re.finditer(rb"</\w+>", whole)][:-1] + list(range(0, len(whole), len(whole) // 40))
    for data in [whole[:end] for end in ends] + [packed[:end] for end in (2, 20, len(packed) // 2, -1)]:
        with pytest.raises(SpinbridgeError):
            read(tmp_path, data)


@both_versions
def test_mutations_give_our_error_or_finite_numbers(tmp_path, text):
    # Nearly all of a file is digits, so its lines of words are also mutated on their own.
    pieces = re.split(r"((?:(?: +-?\d\.\d{16}E...)+\n)+)", text)
    skeleton = "".join(f"@{'a' * i}@\n" if i % 2 else piece for i, piece in enumerate(pieces)).encode()
    structural = (
        re.sub(rb"@(a+)@\n", lambda mark: pieces[len(mark[1])].encode(), data) for data in mutations(skeleton, 200)
    )
    refused = 0
    for data in (*mutations(text.encode(), 40), *structural):
        try:
            found = read(tmp_path, data)
        except SpinbridgeError:
            refused += 1
        else:
            assert np.isfinite([found.r, found.local, *(beta.values for beta in found.projectors)]).all()
    assert refused > 80


@pytest.mark.parametrize("count", [201, 202])
def test_simpson_integrates_a_parabola_exactly(count):
    x = np.linspace(0, 3, count)
    assert simpson_weights(np.gradient(x)) @ x**2 == pytest.approx(9, abs=1e-12)


def test_real_files(corpus):
    paths = sorted(corpus.glob("pseudo/*.UPF.gz"))
    assert paths
    for path in paths:
        found = upf.read_upf(path)
        assert found.element == path.name.partition(".")[0]
        for core in found.core_orbitals:
            assert simpson_weights(found.dr) @ core.values**2 == pytest.approx(1, abs=1e-3)
