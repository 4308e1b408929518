"""The vector kernels that inference and training share, compiled in memory by LLVM.

``code`` and ``compiler`` turn Python that describes a kernel into a callable. ``product``,
``winograd``, ``convolution`` and ``resampling`` are the kernels. ``stream`` runs a list of
``stages`` over an image a few rows at a time, and ``network`` makes that list from a
description of ``layers``. ``unet`` and ``chain`` are the prior's two descriptions, and ``stored``
reads the others. ``fallback`` runs the same layers in NumPy, and ``devices`` on ONNX Runtime.

``direct`` convolves batches of small images, ``fft`` transforms, and ``gradients`` finds edges.
"""
