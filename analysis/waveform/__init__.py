"""The reconstructed wave of a finished recording, and its comparison with an arterial line."""
