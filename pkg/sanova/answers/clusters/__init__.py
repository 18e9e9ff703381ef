"""Kulldorff's scan for clusters of high rates, in space and in space and time."""
