"""The equations of several layers, each of which may vanish. All time schemes share these kernels."""
