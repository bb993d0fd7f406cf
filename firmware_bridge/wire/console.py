"""The firmware's console, which arrives in fragments."""

MAX_LINE = 200  # characters


class Console:
    def __init__(self) -> None:
        self._partial = ""

    def read(self, packet: bytes) -> list[str]:
        """The lines that this packet completes, with nothing in them that could steer a terminal."""
        *lines, self._partial = (self._partial + packet[1:].decode(errors="replace")).split("\n")
        if len(self._partial) > MAX_LINE:
            lines.append(self._partial)
            self._partial = ""
        cleaned = ("".join(filter(str.isprintable, line)).strip() for line in lines)
        return [line for line in cleaned if line]
