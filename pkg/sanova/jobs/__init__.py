"""A job goes in; outputs, notes and progress come out. Nothing here prints, or is slow to import."""
