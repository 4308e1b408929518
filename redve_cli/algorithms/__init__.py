"""Ways to solve a ``Problem``. ``table.py`` says which suits which."""
