"""Kernels that slide a window over a plane, shared by the published filters."""
