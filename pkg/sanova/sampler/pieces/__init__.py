"""The updates of the sampler, each with its state, and what they share. All compiled code is here."""
