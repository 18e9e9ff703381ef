"""The same models, or like ones, in other tools."""
