"""The atlas page and the plots of a map fit."""
