"""The take-off check: is the vehicle wired, and are its sensors turned, as configured?"""
