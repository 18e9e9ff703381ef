"""From a registry table to checked counts on the areas of a map."""
