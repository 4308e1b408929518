"""``--page``: one self-contained HTML file that shows each input beside its results."""
