"""Recipes for the shipped weights. They need PyTorch; the product does not."""
