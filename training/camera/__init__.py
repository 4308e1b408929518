"""A simulated camera: what is in front of it, how it moves, and what it does to the picture.

Pictures are float32 (1 or 3, H, W) in grey levels. Light is the same shape, with white at 1.
"""
