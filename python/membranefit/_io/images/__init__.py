"""Images: masks become membranes, and movies give them fluorescence.

The centre of the pixel in row i and column j is at x = j, y = i, and slice k is at z = k.
"""

IMAGE_SUFFIXES = (".tif", ".tiff", ".png")
