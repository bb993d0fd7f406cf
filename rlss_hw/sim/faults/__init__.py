"""When faults apply, and what they do to links, firmware and airframes."""
