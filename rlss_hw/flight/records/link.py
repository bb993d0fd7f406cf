"""What a drone's link has told of it. It writes itself, from the link's reports."""

import math

from firmware_bridge import messages as link
from firmware_bridge.release import identify


class Link:
    def __init__(self) -> None:
        self.connection: link.Connected | None = None
        self.failure = ""  # why it could not be connected
        self.heard_at = -math.inf
        self.quality: float | None = None
        self.telemetry: link.Telemetry | None = None
        self.sampled_at = -math.inf  # when the drone took that sample, on our clock
        self.has_drag_terms = False  # in its firmware's filter
        self.flies_yaw = False
        self.locks_if_disarmed = False

    def take(self, report: link.Report) -> None:
        match report:
            case link.Telemetry():
                self.telemetry, self.sampled_at = report, report.t - report.age
                self.hear(report.t)
            case link.LegStarted():
                self.hear(report.at)
            case link.Connected():
                self.connection, self.telemetry = report, None
                release = identify(report.release, report.protocol)
                self.has_drag_terms, self.flies_yaw = release.has_drag_terms, release.flies_yaw
                self.locks_if_disarmed = release.locks_if_disarmed
            case link.ConnectFailed():
                self.failure = report.reason

    def take_health(self, quality: float, heard_at: float) -> None:
        self.quality = quality
        self.hear(heard_at)

    def hear(self, at: float) -> None:
        self.heard_at = max(self.heard_at, at)

    def forget(self) -> None:
        """It has been told to restart."""
        self.connection = self.telemetry = None
