"""A whole conversion: read, merge, compute what is missing, write."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from spinbridge.converters.core.contract import Format
from spinbridge.converters.core.jsontext import dump_json
from spinbridge.converters.core.registry import format_named
from spinbridge.files import StrPath, check_writable, write_whole
from spinbridge.model.errors import SpinbridgeError, UsageError, about, collecting_warnings, warn
from spinbridge.model.record import Record
from spinbridge.model.structure import Structure
from spinbridge.reading import Step, opened, read_source, reader_options
from spinbridge.report import Report
from spinbridge.writing import render, writer_for

DEFAULT_TOLERANCE = 1e-3  # Å, RMSD


@dataclass(frozen=True)
class Recipe:
    """What happens to a record between reading and the disk. `migrate` applies one to many files."""

    lossless: bool = False
    strict: bool = False
    all_steps: bool = False
    box: float | None = None
    charge: float | None = None
    compute: tuple[str, ...] = ()
    solver: dict[str, Any] = field(default_factory=dict)  # keywords of fill_missing
    writer: dict[str, Any] = field(default_factory=dict)  # the writer's options

    def completed(self, record: Record) -> Record:
        """The record with its charge set and its missing tensors computed."""
        if self.all_steps and record.other_steps:
            return replace(
                self._completed_step(record), other_steps=tuple(map(self._completed_step, record.other_steps))
            )
        return self._completed_step(record)

    def _completed_step(self, record: Record) -> Record:
        structure = record.require_structure()
        if self.charge is not None:
            if structure.charge not in (None, self.charge):
                warn("overridden", f"its charge of {structure.charge:g} was replaced by --charge {self.charge:g}")
            record = replace(record, structure=replace(structure, charge=self.charge))
        if self.compute:
            from spinbridge.computing import fill_missing

            record = fill_missing(record, self.compute, **self.solver)
        return record

    def render(self, record: Record, name: str, format: Format) -> tuple[dict[str, bytes], Report]:
        return render(record, name, format, self.writer, self.lossless, self.strict, self.all_steps, self.box)


def convert(
    source: StrPath | Sequence[StrPath],
    target: StrPath,
    to: str | None = None,
    lossless: bool = False,
    strict: bool = False,
    force: bool = False,
    *,
    format: str | None = None,
    step: Step = None,
    report: StrPath | None = None,
    into: StrPath | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    structure: StrPath | Structure | None = None,
    box: float | None = None,
    charge: float | None = None,
    schema_version: int | None = None,
    raise_limits: float = 1,
    compute: str | Sequence[str] = (),
    **solver: Any,
) -> Report:
    """Convert a file, or merge several for one structure. The keywords are the flags of `spinbridge convert`.

    `format` is `--from` (`from_` is taken too). With `compute`, the keywords of `fill_missing` apply.
    """
    format = solver.pop("from_", None) or solver.pop("from", None) or format
    sources = (source,) if isinstance(source, str | PathLike) else tuple(source)
    recipe = recipe_of(lossless, strict, step, box, charge, schema_version, compute, solver)
    writer = writer_for(target, to or ("qcschema" if into else None))
    if into and (writer is not format_named("qcschema") or recipe.all_steps or box or schema_version or lossless):
        raise UsageError("--into gives the QCSchema record as it is, with tensors added: no other format or form")
    inputs = (*sources, *(path for path in (into, structure) if isinstance(path, str | PathLike)))
    for output in (target, *([report] if report else [])):
        check_writable(output, force, inputs)
    if report and str(report) == str(target):
        raise UsageError("the report and the output need different names")

    with collecting_warnings() as warnings:
        options = reader_options(structure, raise_limits)
        record, name = _read_all(sources, format, step, options)
        with about(name):
            record = recipe.completed(record)
            if solver.get("dry_run"):
                contents, outcome = {}, Report(writer.name, ())
            elif into:
                from spinbridge.embedding import embed

                with opened(into, options) as host:
                    contents, outcome = embed(record, host, str(target), tolerance, force, strict)
            else:
                contents, outcome = recipe.render(record, str(target), writer)
    outcome = replace(outcome, sources=tuple(map(str, sources)), warnings=tuple(warnings))
    for output in contents:
        check_writable(output, force, inputs)
    write_whole(contents | ({str(report): dump_json(outcome.as_dict())} if report else {}), force)
    return outcome


def recipe_of(
    lossless: bool,
    strict: bool,
    step: Step,
    box: float | None,
    charge: float | None,
    schema_version: int | None,
    compute: str | Sequence[str] | None,
    solver: dict[str, Any],
) -> Recipe:
    quantities = tuple(compute.split(",") if isinstance(compute, str) and compute else compute or ())
    if solver and not quantities:
        flag = "--" + next(iter(solver)).replace("_", "-")
        raise UsageError(f"{flag} has no meaning without --compute, as in --compute efg,ms")
    writer = {} if schema_version is None else {"schema_version": schema_version}
    return Recipe(lossless, strict, step == "all", box, charge, quantities, solver, writer)


def _read_all(
    sources: Sequence[StrPath], format: str | None, step: Step, options: dict[str, Any]
) -> tuple[Record, str]:
    if not sources:
        raise UsageError("there is no input")
    with opened(sources[0], options) as source:
        record, first_name = read_source(source, format, step), source.name
    for path in sources[1:]:
        from spinbridge.merging import merged

        with opened(path, options) as source:
            other = read_source(source, format, step)
            if step == "all" and (record.other_steps or other.other_steps):
                raise SpinbridgeError("files of several steps merge at one step, not with --step all")
            record = merged(record, other, first_name)
    return record, first_name
