"""Who gets the radio next, and what is said to them. Reads no clock and opens no device."""
