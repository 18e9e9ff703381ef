"""Standardised rates and what follows from their draws. Nothing here knows a model."""
