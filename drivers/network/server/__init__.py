"""The recorder's sockets: the tap and the control socket."""
