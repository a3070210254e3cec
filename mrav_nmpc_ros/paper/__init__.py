"""The experiments of Bicego et al. in simulation, beside the figures that they published."""
