"""The host's I/O: dongles, sockets, cflib and the threads that drive them."""
