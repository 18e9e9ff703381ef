"""From a registry's rows to a checked table of counts with named dimensions."""
