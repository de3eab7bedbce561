"""ZeroMQ sockets: the recorder's tap and control socket, and their clients."""
