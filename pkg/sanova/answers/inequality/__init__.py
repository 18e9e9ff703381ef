"""How a measure varies with a score of the areas, such as their deprivation."""
