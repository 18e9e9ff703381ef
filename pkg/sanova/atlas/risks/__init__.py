"""What a map of relative risks, or of measurements, shows."""
