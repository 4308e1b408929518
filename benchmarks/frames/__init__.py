"""Many frames merged into one picture: the figures of docs/frames.md."""
