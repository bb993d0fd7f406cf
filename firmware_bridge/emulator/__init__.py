"""Crazyflies and Crazyradios that consume real bytes, with the real refusals and crashes.

It shares no parsing code with the host side of the bridge, so that each checks the other.

    swarm = Swarm([Build("cf1", channel=80, address=bytes.fromhex("E7E7E7E701"))])
    acked, reply, done_at = Dongle(swarm).transfer(0.0, 80, address, (b"\\xff",), ack=True)
"""
