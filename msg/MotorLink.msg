# From whatever stands between rotor_command and the motors, such as px4_bridge_node, several times
# a second. A driver that always obeys need not publish it.
std_msgs/Header header

uint8 UNAVAILABLE=0  # it cannot drive the motors now; arming is refused
uint8 READY=1        # it will try to, once the controller arms
uint8 STARTING=2     # it is trying; the controller waits
uint8 IN_CONTROL=3   # commands reach the motors
uint8 RELEASED=4     # it has failed, or someone else has the vehicle; the controller disarms
uint8 state

string reason
