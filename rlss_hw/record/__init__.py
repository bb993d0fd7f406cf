"""What a flight leaves behind: log, trace, summary and report."""
