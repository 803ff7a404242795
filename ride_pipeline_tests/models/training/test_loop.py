"""The training loop, mostly through the MLP."""

import itertools
import threading
from collections import namedtuple
from dataclasses import replace

import numpy as np
import pytest
import torch

from ride_pipeline.errors import RideError
from ride_pipeline.models.base import Training
from ride_pipeline.models.training import loop
from ride_pipeline.models.training.loop import Trainer, learning_rate, masked_l1
from ride_pipeline.models.training.prefetch import AHEAD, prefetch
from ride_pipeline.models.training.settings import NeuralSettings
from ride_pipeline_tests.models.fitting import NETWORKS, fitted, mae, one_step, unfitted

CPU = torch.device("cpu")


class KilledError(Exception):
    pass


def kill_at_step(monkeypatch, last):
    """Gives the steps taken."""
    step, taken = Trainer.step_in_passes, []

    def counted(*arguments):
        taken.append(None)
        if len(taken) == last:
            raise KilledError
        return step(*arguments)

    monkeypatch.setattr(Trainer, "step_in_passes", counted)
    return taken


def same_weights(one, other):
    return all(map(torch.equal, one.module.state_dict().values(), other.module.state_dict().values()))


def test_masked_targets_add_nothing_to_the_loss():
    outputs = torch.tensor([[1.0, 5.0], [-2.0, 7.0]])
    assert masked_l1(outputs, (torch.zeros(2, 2), torch.tensor([[True, False], [True, False]]))) == 1.5
    assert masked_l1(outputs, (torch.zeros(2, 2), torch.zeros(2, 2, dtype=torch.bool))) == 0


def test_the_rate_warms_up_and_falls_to_zero_unless_it_is_constant():
    rates = [learning_rate(NeuralSettings(lr=1), done) for done in (0.01, 0.05, 0.5, 1)]
    assert rates == pytest.approx([0.2, 1, 0.5, 0], abs=0.01)
    assert learning_rate(NeuralSettings(lr=1, schedule="constant"), 0.99) == 1


@pytest.mark.parametrize("within_epochs", [False, True])
@pytest.mark.parametrize("early_stopping", [False, True])
def test_a_killed_training_resumes_to_the_same_weights(tier, tmp_path, monkeypatch, within_epochs, early_stopping):
    def fit(directory, curve):
        return fitted("mlp", tier, tmp_path / directory, curve.__setitem__, early_stopping=early_stopping)

    with monkeypatch.context() as patch:
        steps = kill_at_step(patch, None)
        undisturbed = fit("undisturbed", whole_curve := {})
    epoch = len(steps) // 3
    with monkeypatch.context() as patch, pytest.raises(KilledError):
        patch.setattr(loop, "CHECKPOINT_EVERY_SEC", 0 if within_epochs else 1e9)
        kill_at_step(patch, epoch + 4)
        fit("killed", {})
    again = kill_at_step(monkeypatch, None)
    assert same_weights(fit("killed", curve := {}), undisturbed)
    assert curve == whole_curve
    assert len(again) == 2 * epoch - 3 * within_epochs


def test_a_checkpoint_that_is_damaged_or_of_another_training_is_not_used(tier, tmp_path, caplog):
    wanted = fitted("mlp", tier, tmp_path / "fresh", epochs=1)
    assert not same_weights(fitted("mlp", tier, tmp_path / "used", seed=1, epochs=1), wanted)
    assert same_weights(fitted("mlp", tier, tmp_path / "used", epochs=1), wanted)
    (file,) = (tmp_path / "used").iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert same_weights(fitted("mlp", tier, tmp_path / "used", epochs=1), wanted)
    assert "is damaged" in caplog.text


def test_early_stopping_keeps_the_epoch_with_the_lowest_mae_in_seconds(tier, tmp_path):
    curve = []
    model = unfitted("mlp", tier, epochs=60, patience=2, schedule="constant", lr=0.02)
    training = Training(tier.train, None, tmp_path, lambda _, point: curve.append(point["validation_mae"]))
    model.fit(training := training.with_validation())
    best = model.chosen_settings()["epochs"]
    assert len(curve) == best + 2 < 60
    assert curve[best - 1] == min(curve)
    assert mae(model.predict(training.validation).delay, training.validation) == pytest.approx(min(curve))


def test_a_training_that_diverges_says_what_to_do(tier, tmp_path):
    with pytest.raises(RideError, match=r"diverged.*--set lr="):
        fitted("mlp", tier, tmp_path, lr=1e30, max_grad_norm=0)


def test_a_gpu_that_runs_out_of_memory_says_what_to_do(tier, tmp_path, monkeypatch):
    def too_large(*arguments):
        raise torch.OutOfMemoryError

    monkeypatch.setattr(Trainer, "step_in_passes", too_large)
    with pytest.raises(RideError, match=r"out of memory.*batch_size=32"):
        fitted("mlp", tier, tmp_path, batch_size=64)


def test_training_leaves_the_random_state_and_the_threads_as_they_were(tier, tmp_path):
    state, threads = torch.get_rng_state(), torch.get_num_threads()
    fitted("mlp", tier, tmp_path, epochs=1, threads=threads + 1)
    assert torch.equal(torch.get_rng_state(), state)
    assert torch.get_num_threads() == threads


class OneDevice(torch.overrides.TorchFunctionMode):
    """Stricter than the meta device itself, which takes indexes from the CPU."""

    def __torch_function__(self, function, types, arguments=(), options=None):
        tensors = [found for found in arguments if isinstance(found, torch.Tensor)]
        devices = {found.device.type for found in tensors if found.dim()}
        assert all(found.dtype != torch.float64 for found in tensors), function  # which Apple's GPU lacks
        assert len(devices) < 2 or function is torch.lstm, function  # packing keeps its lengths on the CPU
        return function(*arguments, **options or {})


@pytest.mark.parametrize("name", NETWORKS)
def test_no_tensor_stays_behind_and_no_step_waits_for_the_device(tier, name):
    """The meta device holds no values, so a step that reads one fails too."""
    trainer, batch = one_step(unfitted(name, tier), tier, "meta")
    with OneDevice():
        assert trainer.step(*batch, lr=0.01).is_meta
    assert all(tensor.is_meta for tensor in itertools.chain(trainer.module.parameters(), trainer.module.buffers()))


@pytest.mark.parametrize("name", ["flagship", "tgv", "ascendancy-graph", "fcll-net"])
def test_networks_that_prepare_while_fitting_leave_no_tensor_behind_either(tier, tmp_path, monkeypatch, name):
    class CheckedError(Exception):
        pass

    def step_on_meta(trainer, examples, *others):
        trainer = replace(trainer, device=torch.device("meta"))
        first = examples.epoch(2, np.random.default_rng(0))[:1]
        ((inputs, targets),) = prefetch(lambda at: (examples.inputs(at), examples.targets(at)), first, trainer.device)
        with OneDevice():
            assert trainer.step(inputs, targets, lr=0.01).is_meta
            trainer.module.eval()(inputs)
        raise CheckedError

    monkeypatch.setattr(Trainer, "run", step_on_meta)
    with pytest.raises(CheckedError):
        fitted(name, tier, tmp_path)


@pytest.mark.parametrize("name", NETWORKS)
def test_bf16_computes_nearly_the_same_loss_and_keeps_the_weights_in_fp32(tier, name):
    losses, kinds = [], []
    for precision in ("fp32", "bf16"):
        torch.manual_seed(0)
        trainer, batch = one_step(unfitted(name, tier, precision=precision), tier)
        trainer.module.register_forward_hook(lambda module, inputs, outputs: kinds.append(outputs.dtype))
        losses.append(trainer.step(*batch, lr=0.01).item())
        assert all(weight.dtype == torch.float32 and weight.isfinite().all() for weight in trainer.module.parameters())
    assert kinds == [torch.float32, torch.bfloat16]
    assert losses[1] == pytest.approx(losses[0], rel=0.03)


@pytest.mark.parametrize(
    ("name", "precision", "bf16"), [("mlp", "auto", True), ("lstm", "auto", False), ("lstm", "bf16", True)]
)
def test_a_cpu_with_bf16_uses_it_unasked_only_where_shapes_recur(tier, tmp_path, monkeypatch, name, precision, bf16):
    used = set()
    monkeypatch.setattr(loop, "has_bf16", lambda device: True)
    monkeypatch.setattr(Trainer, "step_in_passes", lambda trainer, *batch: used.add(trainer.bf16) or torch.tensor(0.0))
    fitted(name, tier, tmp_path, epochs=1, precision=precision, device="cpu")
    assert used == {bf16}


def test_batches_are_assembled_in_order_on_another_thread_and_only_a_few_ahead():
    pair, threads = namedtuple("Pair", "values note"), []

    def assemble(batch):
        threads.append(threading.get_ident())
        return {"nest": [pair(batch, "as it is")]}

    for number, batch in enumerate(prefetch(assemble, np.arange(20)[:, None], CPU)):
        assert torch.equal(batch["nest"][0].values, torch.tensor([number]))
        assert batch["nest"][0].note == "as it is"
        assert len(threads) <= number + 1 + AHEAD
    assert len(threads) == 20
    assert threading.get_ident() not in threads


def test_a_fault_in_assembling_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(prefetch(lambda batch: 1 // 0, [np.arange(3)], CPU))


@pytest.mark.parametrize("name", ["transformer", "gnn"])
def test_a_batch_in_several_passes_has_the_gradient_of_the_whole(tier, name):
    model = unfitted(name, tier, precision="fp32", max_grad_norm=0)
    examples, (trainer, whole) = model.examples(tier.test), one_step(model, tier)
    parts = list(prefetch(examples.labelled, np.split(examples.eligible()[:8], [1, 5]), CPU))
    trainer.module.eval()  # without dropout

    def gradients(passes):
        return trainer.step_in_passes(passes, lr=0), [weights.grad for weights in trainer.module.parameters()]

    torch.testing.assert_close(gradients(parts), gradients([whole]), atol=1e-5, rtol=1e-4)
