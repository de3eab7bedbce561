"""The reconstructed wave of a finished recording, and what its arterial line says of it."""
