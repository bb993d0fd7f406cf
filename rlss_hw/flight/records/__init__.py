"""What is known about each drone. Every record has one writer, which its module names."""
