"""The sampler of all disease-map models, on plain arrays."""
