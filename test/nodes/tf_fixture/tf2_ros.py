"""A stand-in for tf2_ros, which is not on PyPI. It hears single transforms on /tf_fixture."""

import numpy as np
import yaml
from geometry_msgs.msg import TransformStamped
from transforms3d.affines import compose
from transforms3d.quaternions import mat2quat, quat2mat

from mrav_nmpc_ros.nodes.topics.messages import set_wxyz, set_xyz, wxyz, xyz


class TransformException(Exception):
    pass


class Buffer(dict):
    def all_frames_as_yaml(self):
        return yaml.dump({child: {"parent": each.header.frame_id} for child, each in self.items()})

    def lookup_transform(self, target, source, _):
        (root, of_target), (other_root, of_source) = (
            self._from_root(target),
            self._from_root(source),
        )
        if root != other_root:
            raise TransformException
        pose, found = np.linalg.solve(of_target, of_source), TransformStamped()
        set_xyz(found.transform.translation, pose[:3, 3])
        set_wxyz(found.transform.rotation, mat2quat(pose[:3, :3]))
        return found

    def _from_root(self, frame):
        if frame not in self:
            return frame, np.eye(4)
        (root, above), link = self._from_root(self[frame].header.frame_id), self[frame].transform
        return root, above @ compose(xyz(link.translation), quat2mat(wxyz(link.rotation)), [1] * 3)


class TransformListener:
    def __init__(self, buffer, node):
        self.buffer = buffer
        node.create_subscription(
            TransformStamped, "/tf_fixture", lambda m: buffer.update({m.child_frame_id: m}), 10
        )
