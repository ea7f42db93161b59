"""The HTTP side of the server: its routes, its guards, and the processes of its tests."""
