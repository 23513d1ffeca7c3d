"""The spherical all-electron atom, from which pseudopotentials are made and against which they are tested."""
