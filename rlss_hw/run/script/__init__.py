"""A flight under a script: in its process on a virtual clock, and in another on the wall's."""
