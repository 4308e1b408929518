"""Results for a person to look at: the preview PNG and the HTML page."""
