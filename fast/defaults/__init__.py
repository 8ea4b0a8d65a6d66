"""What regcov chooses for one table of samples (N, d): the centre, the prior and alpha.

The scikit-learn classes and `regcov estimate` both build a `Model`, `fit` it, and warn of the
`cautions`.
"""

from regcov.fast.defaults.fitting import default_alpha
from regcov.fast.defaults.model import default_prior
from regcov.fast.defaults.spread import numerical_rank

__all__ = ["default_alpha", "default_prior", "numerical_rank"]
