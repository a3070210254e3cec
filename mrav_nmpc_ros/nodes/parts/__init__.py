"""What the nodes are made of: their base, and one file for each input or output."""
