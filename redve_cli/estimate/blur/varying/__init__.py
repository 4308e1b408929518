"""The models of spatially varying blur that ``field.py`` chooses between, and their scorer."""
