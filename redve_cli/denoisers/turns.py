"""The name under which earlier releases' manuals give the order of the dihedral transforms."""

from redve_cli.denoisers.dihedral import dihedral_for as turn_for

__all__ = ["turn_for"]
