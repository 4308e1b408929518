"""Arrays in, result out. ``run.py`` has the whole pipeline on one screen."""
