"""A ground station that flies Crazyflie swarms with RLSS."""
