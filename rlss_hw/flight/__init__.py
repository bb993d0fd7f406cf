"""The flight logic: time and events go in, commands come out."""
