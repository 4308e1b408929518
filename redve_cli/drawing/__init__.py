"""Pictures for a person to look at: the preview, and what it shares with the report."""
