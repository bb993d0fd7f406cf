"""What makes a well-formed config impossible or unwise to fly."""
