"""The outside world: the converter, its emulator, files and sockets."""
