"""Arrays in, result out. ``pipeline.py`` has the whole story on one screen."""
