"""Quality on photographs, with the blur given and blind."""
