"""From a flight's ticks to its folder, without holding the flight up."""
