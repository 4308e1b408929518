"""What a photograph does not come with: its noise level and its blur kernel.

Images are float32 arrays of shape (1 or 3, H, W) in grey levels, 0 to 255.
"""
