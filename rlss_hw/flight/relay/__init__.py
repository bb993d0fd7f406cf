"""The way from tracker to radio, which must keep running whatever becomes of the rest."""
