"""The name under which earlier releases' manuals give the order of the dihedral transforms."""

from redve_cli.denoisers.dihedral import Dihedral, dihedral_for


def turn_for(step: int) -> Dihedral:
    return dihedral_for(step)
