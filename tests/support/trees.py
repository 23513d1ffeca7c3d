"""What a migration left in a folder."""


def contents(folder):
    """The bytes of every file but the migration's own, by path."""
    files = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()}
    return {
        name: path.read_bytes() for name, path in files.items() if name not in ("catalogue.sqlite", ".spinbridge/lock")
    }


def counts(summary):
    return summary.converted, summary.unchanged, sum(summary.skipped.values()), summary.failed
