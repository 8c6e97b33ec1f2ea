"""Model -> compiled trajectories and gradients."""
