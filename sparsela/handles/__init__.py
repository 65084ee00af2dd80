"""What the handles of api.pxd need beyond the kernels."""
