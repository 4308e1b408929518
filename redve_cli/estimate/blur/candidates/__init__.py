"""Sources of kernels: functions from a ``SearchContext`` to a list of ``Candidate``.

To add one, write it and name it in ``STAGES`` in ``search.py``.
"""
