"""The release's number, apart from `sanova` itself so that any layer can import it."""

__version__ = "0.3.0"
