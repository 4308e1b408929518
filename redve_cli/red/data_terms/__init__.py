"""How far an image is from the data. To add a term, write a module and name it in the table."""

from redve_cli.red.data_terms.gaussian import Gaussian
from redve_cli.red.data_terms.poisson import Poisson
from redve_cli.red.data_terms.protocol import DataTerm

__all__ = ["DATA_TERMS", "DataTerm"]

DATA_TERMS: dict[str, type[DataTerm]] = {
    "gaussian": Gaussian,
    "poisson": Poisson,
}
