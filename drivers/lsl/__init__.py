"""Lab Streaming Layer (LSL): streams as a source, and a recording as streams."""
