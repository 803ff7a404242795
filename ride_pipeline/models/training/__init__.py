"""What models share to train: the loop, devices, checkpoints and the cluster."""
