"""Generates a stand-in for px4_msgs, with only the fields that the bridge uses. For tests alone.

One package holds the layouts of all releases, so that it is built once. The module in px4_msgs/
picks those of the release in $PX4_RELEASE.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from mrav_nmpc_ros.native.cache import cached_build

HERE = Path(__file__).parent
STATUS = "uint8 arming_state; uint8 nav_state; uint8 system_id; uint8 component_id"
STATUS += "; uint8 latest_disarming_reason; bool pre_flight_checks_pass"
ACK = "uint32 command; uint8 result; uint16 target_component"
ESC = "uint8 esc_count; uint{} esc_online_flags; EscReport[{}] esc"
SAMPLED = "uint64 timestamp_sample"

# A name that ends in From and a release replaces the plain one from that release on.
MESSAGES = {
    "ActuatorMotors": "uint16 reversible_flags; float32[12] control",
    "ActuatorServos": "float32[8] control",
    "ActuatorServosFrom118": "uint32 MESSAGE_VERSION=1; float32[15] control",
    "BatteryStatus": "float32 voltage_v",
    "BatteryStatusFrom118": "uint32 MESSAGE_VERSION=1; float32 voltage_v",
    "EscReport": "int32 esc_rpm; uint8 actuator_function",
    "EscStatus": ESC.format(8, 8),
    "EscStatusFrom118": ESC.format(16, 12),
    "OffboardControlMode": "bool position; bool direct_actuator",
    "SensorCombined": "float32[3] gyro_rad; int32 accelerometer_timestamp_relative"
    + "; float32[3] accelerometer_m_s2; uint8 accelerometer_clipping",
    "VehicleAngularVelocity": f"{SAMPLED}; float32[3] xyz",
    "VehicleCommand": "; ".join(f"float32 param{n}" for n in range(1, 8))
    + "; uint32 command; uint8 target_system; uint8 target_component; uint8 source_system"
    + "; uint16 source_component; bool from_external",
    "VehicleCommandAck": ACK,
    "VehicleCommandAckFrom118": f"uint32 MESSAGE_VERSION=1; {ACK}",
    "VehicleControlMode": "bool flag_control_offboard_enabled",
    "VehicleOdometry": f"{SAMPLED}; uint8 pose_frame; uint8 velocity_frame; uint8 reset_counter; "
    + "float32[4] q; "
    + "; ".join(f"float32[3] {name}" for name in ("position", "velocity", "angular_velocity"))
    + "".join(f"; float32[3] {name}_variance" for name in ("position", "orientation", "velocity")),
    "VehicleStatus": STATUS,
    "VehicleStatusFrom116": f"uint32 MESSAGE_VERSION=1; {STATUS}",
    "VehicleStatusFrom118": f"uint32 MESSAGE_VERSION=4; {STATUS}",
    "VehicleThrustSetpoint": "float32[3] xyz",
}

CMAKE = """cmake_minimum_required(VERSION 3.16)
project(px4_fixture_msgs)
find_package(ament_cmake REQUIRED)
# Only what Python needs: the generators for C++ take most of the time.
foreach(part cmake generator_type_description generator_c typesupport_fastrtps_c
    typesupport_introspection_c typesupport_c generator_py)
  find_package(rosidl_${part} REQUIRED)
endforeach()
file(GLOB messages RELATIVE ${CMAKE_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages})
ament_package()
"""
PACKAGE = """<package format="3"><name>px4_fixture_msgs</name><version>0.0.0</version>
<description>A test fixture.</description><license>BSD-3-Clause</license>
<maintainer email="maintainers@example.org">maintainers</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group></package>
"""


def build_fixture():
    """The install prefix, with its libraries in lib/ and its module in python/."""

    def build(folder):
        (folder / "source/msg").mkdir(parents=True)
        (folder / "source/CMakeLists.txt").write_text(CMAKE)
        (folder / "source/package.xml").write_text(PACKAGE)
        for name, fields in MESSAGES.items():
            (folder / f"source/msg/{name}.msg").write_text(
                f"uint64 timestamp; {fields}\n".replace("; ", "\n")
            )
        prefixes = os.environ.get("AMENT_PREFIX_PATH", sys.prefix)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = {
            **os.environ,
            "AMENT_PREFIX_PATH": prefixes,
            "CMAKE_PREFIX_PATH": prefixes,
            "PATH": path,
        }
        options = [
            f"-DCMAKE_INSTALL_PREFIX={folder}",
            "-DPYTHON_INSTALL_DIR=python",
            "-DBUILD_TESTING=OFF",
        ]
        options += [f"-DPython3_EXECUTABLE={sys.executable}", "-Wno-dev"]
        for arguments in (
            ["-S", "source", "-B", "work", *options],
            ["--build", "work", "-j2", "-t", "install"],
        ):
            subprocess.run(["cmake", *arguments], cwd=folder, env=environment, check=True)
        shutil.rmtree(folder / "work")

    return cached_build("px4_fixture", repr((MESSAGES, CMAKE, sys.version)), [], build)
