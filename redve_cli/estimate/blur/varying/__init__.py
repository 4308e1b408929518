"""The parts from which ``field.py`` finds a blur that changes across the frame."""
