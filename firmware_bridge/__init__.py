"""Everything that knows a Crazyflie byte. Internal to rlss-hw."""
