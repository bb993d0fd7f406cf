"""The flight log's format, both ways."""
