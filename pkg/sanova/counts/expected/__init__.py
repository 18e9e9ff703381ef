"""Tables of relative risks: strata are added up, and each cell gets its expected count."""
