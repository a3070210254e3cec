"""What only `px4_bridge_node` needs: PX4's topics, and the samples that cross the bridge."""
