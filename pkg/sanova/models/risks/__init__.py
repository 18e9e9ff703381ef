"""Disease maps: from checked counts to a labelled fit."""
