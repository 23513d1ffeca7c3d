"""Plane-wave density functional theory for insulators, in Hartree atomic units. docs/method.md has the equations."""
