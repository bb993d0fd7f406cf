"""The one owner of the air: claims, landing places and grants. Only it can make a drone move."""
