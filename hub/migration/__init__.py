"""Migrating an archive: `sources` finds the work, `worker` does it, `placing` names it, `catalogue` remembers it."""
