"""Small QCSchema records in the manner of real programs, and qcelemental as their judge."""

import json

import numpy as np
import qcelemental.models

import spinbridge

BOHR = 0.529177210903
GEOMETRY = [0.0, 0.0, 0.2217, 0.0, 1.4309, -0.8867, 0.0, -1.4309, -0.8867]
MODELS = {
    "molecule": "Molecule",
    "optimization_input": "OptimizationInput",
    "optimization": "OptimizationResult",
    "torsion_drive_input": "TorsionDriveInput",
    "torsion": "TorsionDriveResult",
    "input": "AtomicInput",
    "": "AtomicResult",
}


def molecule(stretch=1.0, **keys):
    return {
        "schema_name": "qcschema_molecule",
        "schema_version": 2,
        "symbols": ["O", "H", "H"],
        "geometry": (stretch * np.array(GEOMETRY)).round(8).tolist(),
        "molecular_charge": 0.0,
        "molecular_multiplicity": 1,
        "provenance": {"creator": "QCElemental", "version": "v0.25.0", "routine": "from_string"},
        **keys,
    }


def result(stretch=1.0, energy=-76.25, **keys):
    gradient = [0.0, 0.0, 0.02, 0.0, 0.03, -0.01, 0.0, -0.03, -0.01]
    return {
        "schema_name": "qcschema_output",
        "schema_version": 1,
        "id": None,
        "molecule": molecule(stretch, connectivity=[[0, 1, 1.0], [0, 2, 1.0]], fix_com=False),
        "driver": "gradient",
        "model": {"method": "b3lyp", "basis": "6-31g"},
        "keywords": {"maxiter": 99},
        "properties": {"return_energy": energy, "scf_dipole_moment": [0, 0, -0.8], "calcinfo_nbasis": 13},
        "return_result": gradient,
        "stdout": "a line\nanother",
        "success": True,
        "provenance": {"creator": "Code", "version": "1.2", "routine": "run", "wall_time": 1.5, "nthreads": 2},
        "extras": {"qcvars": {"CURRENT ENERGY": energy}, "a.b/c%2E": {"": [1, None]}, "": 0},
        **keys,
    }


def optimization(kept=(0, 1, 2)):
    steps = [result(1.1, -76.1), result(1.05, -76.2), result()]
    return {
        "schema_name": "qcschema_optimization_output",
        "schema_version": 1,
        "keywords": {"program": "code"},
        "input_specification": {"driver": "gradient", "model": steps[0]["model"]},
        "initial_molecule": steps[0]["molecule"],
        "final_molecule": steps[-1]["molecule"],
        "trajectory": [steps[number] for number in kept],
        "energies": [-76.1, -76.2, -76.25],
        "success": True,
        "provenance": {"creator": "Optimiser", "version": "3", "routine": "run"},
    }


def torsion_drive():
    return {
        "schema_name": "qcschema_torsion_drive_output",
        "schema_version": 1,
        "keywords": {"dihedrals": [[0, 1, 2, 3]], "grid_spacing": [180]},
        "input_specification": {"driver": "gradient", "model": {"method": "b3lyp", "basis": "6-31g"}},
        "optimization_spec": {"procedure": "optimiser", "keywords": {"program": "code"}},
        "initial_molecule": [molecule()],
        "final_molecules": {"0": molecule(1.1), "180": molecule()},
        "final_energies": {"180": -76.25, "0": -76.1},
        "optimization_history": {"0": [optimization()], "180": [optimization()]},
        "success": True,
        "provenance": {"creator": "Driver", "version": "1", "routine": "run"},
    }


def judged(document, version=1):
    """qcelemental's model of the document, with all its checks on."""
    copy = json.loads(json.dumps(document), object_hook=lambda node: {k: node[k] for k in node if k != "validated"})
    name = next(model for word, model in MODELS.items() if word in copy["schema_name"])
    return getattr(getattr(qcelemental.models, f"v{version}"), name)(**copy)


def in_version_2(document):
    return json.loads(judged(document).convert_v(2).model_dump_json(exclude_unset=False, exclude_none=True))


def saved(folder, document, name="in.json"):
    (folder / name).write_text(json.dumps(document))
    return folder / name


def written(record, folder, **options):
    """The path and the JSON of the record as we write it."""
    spinbridge.write(record, folder / "out.json", force=True, **options)
    return folder / "out.json", json.loads((folder / "out.json").read_text())
