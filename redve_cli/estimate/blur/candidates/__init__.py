"""Sources of kernels, a file each. To add one, write ``propose`` and name it in ``search.py``."""
