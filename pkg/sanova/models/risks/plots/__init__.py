"""The plots of a disease map."""
