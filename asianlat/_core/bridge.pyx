"""Brownian paths built from coarse to fine, so that the first normal numbers decide the most."""

cimport cython
from libc.math cimport sqrt

import numpy as np


@cython.auto_pickle(False)
cdef class Bridge:
    """Fills in the last point, then halves each stretch of points in turn.

    It halves by count and not by variance, so that a small change in the market moves each path a little.
    """

    cdef Py_ssize_t[:, ::1] points  # (count, 3): each new point, then the known ones before and after it
    cdef double[:, ::1] weights  # (count, 3): of its normal number, and of those two

    def __cinit__(self, const double[::1] variances):
        cdef Py_ssize_t count = variances.shape[0], step, filled = 1, left, middle, right
        if count == 0:
            raise ValueError("a path needs a point")
        self.points, self.weights = np.zeros((count, 3), dtype=np.intp), np.zeros((count, 3))
        self.points[0, 0], self.weights[0, 0] = count - 1, sqrt(variances[count - 1])
        cdef Py_ssize_t[:, ::1] queue = np.empty((2 * count, 2), dtype=np.intp)
        queue[0, 0], queue[0, 1] = -1, count - 1  # −1 is today, where the path is 0
        cdef double start, width, share
        for step in range(2 * count - 1):
            left, right = queue[step, 0], queue[step, 1]
            if right - left < 2:
                continue
            middle = left + (right - left) // 2
            start = variances[left] if left >= 0 else 0.0
            width = variances[right] - start
            share = (variances[middle] - start) / width if width > 0 else 0
            self.points[filled, 0], self.points[filled, 1] = middle, left if left >= 0 else right
            self.points[filled, 2] = right
            self.weights[filled, 0] = sqrt(share * (variances[right] - variances[middle]))
            self.weights[filled, 1], self.weights[filled, 2] = 1 - share if left >= 0 else 0, share
            queue[2 * filled - 1, 0], queue[2 * filled - 1, 1] = left, middle
            queue[2 * filled, 0], queue[2 * filled, 1] = middle, right
            filled += 1

    def walks(self, const double[:, ::1] normals):
        """A path for each row of independent standard normal numbers."""
        cdef Py_ssize_t path, k, count = self.points.shape[0]
        if normals.shape[1] != count:
            raise ValueError("normals must have a column for each point")
        result = np.empty((normals.shape[0], count))
        cdef double[:, ::1] walks = result
        with nogil:
            for path in range(normals.shape[0]):
                walks[path, count - 1] = self.weights[0, 0] * normals[path, 0]
                for k in range(1, count):
                    walks[path, self.points[k, 0]] = (
                        self.weights[k, 0] * normals[path, k]
                        + self.weights[k, 1] * walks[path, self.points[k, 1]]
                        + self.weights[k, 2] * walks[path, self.points[k, 2]]
                    )
        return result
