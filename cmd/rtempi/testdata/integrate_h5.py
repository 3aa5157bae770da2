"""Prints the integral of the mean intensity in a 2D checkpoint, read as docs/formats.md describes it."""
import glob
import sys

import h5py
import numpy

head = h5py.File(sys.argv[1])
corners = head["mesh/vertices"][:][head["mesh/cells"][:]]
areas = abs(numpy.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
total = 0.0
for path in glob.glob(glob.escape(sys.argv[1][:-3]) + ".parts/*.h5"):
    part = h5py.File(path)
    means = part["intensity"][:, 0, :, 0] @ head["angles/weights"][:]
    total += areas[part["cells"][:]] @ means
print(float(total))
