"""Bench files, and the running bench that is assembled from one."""
