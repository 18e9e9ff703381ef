"""Smoothed ANOVA of a table of area, age, group, period and disease."""
