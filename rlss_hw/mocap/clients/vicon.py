"""Vicon's unlabelled markers and its subjects, through pyvicon-datastream, which wraps Vicon's own SDK."""

from array import array
from collections.abc import Iterator, Mapping

import pyvicon_datastream as sdk

from rlss_hw.mocap.clients.sighting import Sighting, TrackerError, packed_markers

_MILLIMETRE = 0.001


def frames(options: Mapping[str, str]) -> Iterator[Sighting]:
    client = sdk.PyViconDatastream()
    if client.connect(options["hostname"]) != sdk.Result.Success:
        raise TrackerError("does not answer; check `mocap.hostname`, and that Tracker or Nexus is live")
    client.enable_segment_data()
    client.enable_unlabeled_marker_data()
    client.set_stream_mode(sdk.StreamMode.ServerPush)
    while (result := client.get_frame()) in (sdk.Result.Success, sdk.Result.NoFrame):
        if result == sdk.Result.Success:
            yield _sighting(client)
    raise TrackerError(f"broke off ({result.name}); check its software and the network")


def _sighting(client: sdk.PyViconDatastream) -> Sighting:
    names, poses = [], array("d")
    for name in filter(None, map(client.get_subject_name, range(client.get_subject_count()))):
        segment = client.get_subject_root_segment_name(name) or name
        position = client.get_segment_global_translation(name, segment)
        rotation = client.get_segment_global_quaternion(name, segment)
        if position is not None and rotation is not None:  # or it is occluded
            w, x, y, z = rotation
            names.append(name)
            poses.extend([*(_MILLIMETRE * position), x, y, z, w])
    markers = map(client.get_unlabeled_marker_global_translation, range(client.get_unlabeled_marker_count()))
    cloud = packed_markers((marker for marker in markers if marker is not None), _MILLIMETRE)
    return Sighting(tuple(names), poses.tobytes(), markers=cloud)
