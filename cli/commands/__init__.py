"""One module for each command. Each keeps heavy imports inside its function."""
