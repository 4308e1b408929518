"""Blind estimation of an image's blur.

``blind`` finds one kernel: ``search`` collects ``candidates``, and the ``scorer`` ranks them.
``field`` then looks for spatially varying blur. ``stars`` measures a PSF from point sources.
A *zoom* is the factor, at most 1, by which the image is shrunk for a step of the estimate.
"""
