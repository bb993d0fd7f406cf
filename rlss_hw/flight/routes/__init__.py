"""What a drone is asked to fly, and how fast that can be done."""
