"""The record around several steps: an optimisation or a torsion drive."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spinbridge.converters.qcschema import acceptance
from spinbridge.converters.qcschema.entries import Draft
from spinbridge.converters.qcschema.forms import Form
from spinbridge.converters.qcschema.mapping import EXTENSION
from spinbridge.converters.qcschema.portable import energy_entry
from spinbridge.converters.qcschema.step import draft_of
from spinbridge.model.record import Record


def is_optimization(steps: Sequence[Record], main: Record) -> bool:
    """Whether steps of another format can be written as one: the same atoms move, each time with an energy."""
    structures = [step.structure for step in steps if step.structure and "energy" in step.values]
    return (
        len(structures) == len(steps) > 1
        and steps[-1] is main
        and all(each.elements == structures[0].elements for each in structures)
        and not all(np.array_equal(each.positions, structures[0].positions) for each in structures)
        and not any(next(acceptance.objections(each), None) for each in structures)
    )


def optimization_draft(form: Form, steps: Sequence[Record], last: Draft | None) -> Draft:
    """All but the trajectory. The final tensors stand beside the final molecule, so they leave the `last` step."""
    draft = draft_of(steps[-1], form)
    if last:
        draft.entries.pop(EXTENSION, None)
        if EXTENSION in last.entries:
            draft.put(EXTENSION, last.entries.pop(EXTENSION))
    energies = [energy_entry(step.values["energy"], form.version) for step in steps if "energy" in step.values]
    draft.put("energies", energies, "energy")
    draft.put("properties.optimization_iterations", len(steps))
    return draft


def scan_draft(form: Form, steps: Sequence[Record], keys: Sequence[str]) -> Draft:
    """All but the molecules. We write a torsion drive only from one that was read, so the rest is carried."""
    draft = Draft(form, form.heading)
    energies: dict[str, Any] = {
        key: energy_entry(step.values["energy"], form.version)
        for key, step in zip(keys, steps)
        if "energy" in step.values
    }
    draft.put("energies", energies, "energy")
    return draft
