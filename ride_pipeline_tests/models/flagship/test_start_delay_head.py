import pytest
import torch

from ride_pipeline.models.flagship.start_delay_head import BINS, cross_entropy, median_wait


@pytest.mark.parametrize("waits", [[-100, -20, 40], [5, 90, 3000], [600, 1800, 1900, 2000, 9000]])
def test_the_best_distribution_has_the_median_of_the_waits(waits):
    waits, logits = torch.tensor(waits, dtype=torch.float32), torch.zeros(1, BINS, requires_grad=True)

    # At even chances, the gradient is how far they are from the best ones.
    cross_entropy(logits, waits).mean().backward()
    best = (1 / BINS - logits.grad).clamp(min=1e-9).log()

    assert median_wait(best).item() == pytest.approx(waits.median().item(), rel=0.1)
