"""What an observation says about the picture that it was made from."""
