"""What an observation says about the picture. A new likelihood subclasses ``base.Likelihood``."""
