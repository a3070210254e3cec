"""What only `nmpc_node` needs: the timing of its cycle, its references and its status."""
