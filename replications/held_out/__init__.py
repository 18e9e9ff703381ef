"""Accuracy on real tables, measured against cases that were held out of the fit."""
