"""The kernel for work on a few parameters, as against work on a sample."""

from engine.kernel import kernel

small_kernel = kernel(lean=True, compact=True)
