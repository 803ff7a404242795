"""The experiment of the FCLL-Net paper: its variants and baselines, a few stations ahead."""
