"""The equations of layers that may vanish: several, or one with a shore. All time schemes share these kernels."""
