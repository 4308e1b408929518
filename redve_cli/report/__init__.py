"""Pictures, plots and the HTML page that show results to a person."""
