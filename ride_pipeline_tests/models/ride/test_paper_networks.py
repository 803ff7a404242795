"""What is particular to each of the paper's four networks."""

from dataclasses import replace

import numpy as np
import optuna
import pyarrow.compute as pc
import pytest
import torch

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.datasets import graph, sequential, tabular
from ride_pipeline.gold.datasets.features import FAMILIES
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.models.ride.gnn import RELATIONS, Graphs
from ride_pipeline.models.ride.transformer import EncoderLayer, TransformerSettings
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.models.ride.whitening import whiten
from ride_pipeline.models.training.prefetch import map_nest
from ride_pipeline_tests.models.fitting import NETWORKS, fitted, mae, model_class, one_step, unfitted


def outputs(module, examples, chosen):
    with torch.no_grad():
        return module.eval()(map_nest(torch.as_tensor, examples.inputs(chosen)))


@pytest.mark.parametrize("name", [*NETWORKS, "xgboost"])
def test_it_learns_to_beat_translation(tier, tmp_path, name):
    longer = {"n_estimators": 10} if name == "xgboost" else {"epochs": 6, "lr": 0.01}
    model = fitted(name, tier, tmp_path, **longer)
    unchanged = Translation(None, tier.artifacts, 0).predict(tier.train).delay
    assert mae(model.predict(tier.train).delay, tier.train) < 0.95 * mae(unchanged, tier.train)


@pytest.mark.parametrize("tier_name", [*PAPER_TIERS, "demo"])
@pytest.mark.parametrize("name", [*NETWORKS, "xgboost"])
def test_presets_and_all_that_a_search_draws_are_valid_settings(name, tier_name):
    kind = model_class(name)
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for drawn in [{}, *(kind.search_space(study.ask(), tier_name) for _ in range(10))]:
        settings = kind.Settings(**kind.presets.get(tier_name, {}) | drawn)
        assert not settings.early_stopping


@pytest.mark.parametrize("tier_name", PAPER_TIERS)
@pytest.mark.parametrize("name", NETWORKS)
def test_the_papers_networks_take_a_step_at_their_full_size(tier, name, tier_name):
    kind = model_class(name)
    trainer, batch = one_step(kind(kind.Settings(**kind.presets[tier_name]), tier.artifacts, 0), tier, examples=2)
    first = next(trainer.module.parameters())
    before = first.clone()
    assert trainer.step(*batch, lr=trainer.settings.lr).isfinite()
    assert first.isfinite().all()
    assert not torch.equal(first, before)


# Of the authors' networks with their best settings. Theirs of `gnn` also hold layer norms, which these leave unused.
PARAMETERS = {
    "mlp": {"lite": 22_413_583, "standard": 5_630_223},
    "lstm": {"lite": 13_359_362, "standard": 13_359_362},
    "transformer": {"lite": 4_858_383, "standard": 19_153_935},
    "gnn": {"lite": 4_266_113 - 3_072, "standard": 3_672_449 - 2_560},
}


@pytest.mark.parametrize("tier_name", PAPER_TIERS)
@pytest.mark.parametrize("name", NETWORKS)
def test_each_preset_has_as_many_parameters_as_the_authors_network(tier, name, tier_name):
    kind = model_class(name)
    with torch.device("meta"):
        module = kind(kind.Settings(**kind.presets[tier_name]), tier.artifacts, 0).build()
    assert sum(parameter.numel() for parameter in module.parameters()) == PARAMETERS[name][tier_name]


def test_the_lstms_bridges_are_bounded_and_its_static_context_is_never_negative(tier):
    module = unfitted("lstm", tier, time_of_year=True).build().eval()
    states, static = 100 * torch.randn(20, 16), torch.randn(20, len(tabular.STATIC))
    assert module.first_hidden(states).abs().max() == module.first_cell(states).abs().max() == 1
    assert module.static(static).min() == 0
    torch.testing.assert_close(module.attention(1e6 * states), module.attention(2e6 * states))


def test_an_edges_new_state_replaces_its_old_one(tier):
    model = unfitted("gnn", tier)
    module, examples, seen = model.build(), model.examples(tier.test), []
    layer = module.layers[0]
    for update in layer.edge_updates:
        torch.nn.init.zeros_(update.rest[-1].weight)
        torch.nn.init.ones_(update.rest[-1].bias)
    layer.register_forward_hook(lambda _, given, states: seen.append(states))
    outputs(module, examples, examples.eligible()[:2])
    assert all((seen[0][relation] == 1).all() for relation in RELATIONS)


def test_the_mlp_presets_are_the_papers_pyramids():
    presets = model_class("mlp").presets
    assert presets["standard"]["hidden_dims"] == (256, 512, 1024, 2048, 1024, 512, 256)
    assert presets["lite"]["hidden_dims"] == (256, 512, 1024, 2048, 4096, 2048, 1024, 512, 256)


def test_each_feature_is_left_out_with_exactly_one_family(tier):
    whole, rows = tabular.inputs(tier.test, np.arange(9), tier.artifacts.tabular), np.arange(9)
    left_out = []
    for family in FAMILIES:
        model = unfitted("mlp", tier, without=family, whiten=False, time_of_year=True)
        assert np.array_equal(model.examples(tier.test).inputs(rows), whole[:, model.columns])
        assert outputs(model.build(), model.examples(tier.test), rows).shape == (9, 15)
        left_out += sorted(set(range(whole.shape[1])) - set(model.columns))
    assert sorted(left_out) == list(range(whole.shape[1]))


def test_whitening_makes_the_training_points_uncorrelated_and_leaves_padding_at_zero(tier):
    network, hops = tier.artifacts.network, tier.artifacts.travel_times
    spread = whiten(network.embeddings, tier.artifacts)
    visited = np.repeat(spread[network.index(hops["from_op_id"].to_numpy())], hops["n"].to_numpy(), axis=0)
    assert visited.T @ visited / len(visited) == pytest.approx(np.eye(8) / 8, abs=0.01)
    assert not spread[-1].any()


@pytest.mark.parametrize("norm_first", [False, True])
def test_the_encoder_layer_equals_pytorchs_on_each_snapshot_alone(tier, norm_first):
    ours = EncoderLayer(TransformerSettings(d_model=16, nhead=2, dim_feedforward=24, norm_first=norm_first))
    theirs = torch.nn.TransformerEncoderLayer(16, 2, 24, dropout=0, norm_first=norm_first)
    attention = theirs.self_attn
    attention.in_proj_weight, attention.in_proj_bias = ours.query_key_value.weight, ours.query_key_value.bias
    attention.out_proj, theirs.linear1, theirs.linear2 = ours.mix, ours.feed_forward[0], ours.feed_forward[3]
    examples = unfitted("transformer", tier).examples(tier.test)
    features, padding = map_nest(torch.as_tensor, examples.inputs(examples.eligible()))
    assert not padding.mask.all()
    assert padding.trains < len(features)
    tokens = torch.randn(len(features), 16)
    alone = [theirs(part) for part in tokens[: padding.trains].split(padding.mask.sum(dim=1).tolist())]
    torch.testing.assert_close(ours(tokens, padding)[: padding.trains], torch.cat(alone))


def test_the_lstm_decodes_as_if_it_went_through_all_padded_steps(tier):
    model = unfitted("lstm", tier, num_layers=2, whiten=False, time_of_year=True)
    module, examples = model.build(), model.examples(tier.test)
    chosen = examples.eligible()[:50]
    packed = outputs(module, examples, chosen)

    static, past, future = map(torch.as_tensor, sequential.inputs(tier.test, examples.rows(chosen), examples.scaling))
    states, (hidden, cell) = module.encoder(past)
    context = torch.cat([(module.attention(states).softmax(1) * states).sum(1), module.static(static)], 1)
    steps = [context[:, None].expand(-1, 15, -1), future, torch.linspace(0, 1, 15).expand(50, 15)[..., None]]
    decoded, _ = module.decoder(torch.cat(steps, 2), (module.first_hidden(hidden), module.first_cell(cell)))
    real = torch.as_tensor(tier.test.future(examples.rows(chosen)).real)
    assert not real.all()
    torch.testing.assert_close(packed[real], module.head(decoded)[..., 0][real])


@pytest.mark.parametrize("layers", [1, 2, 3])
def test_cutting_a_graph_down_changes_no_forecast(tier, layers):
    snapshots = tier.test.at(tier.test.times, tier.test.journeys.take(np.arange(0, 60, 20)), *_surroundings(tier))
    model = unfitted("gnn", tier, num_layers=layers, hidden_dim=32)
    module = model.build().double()

    def forecast(reach):
        graphs = Graphs(snapshots, tier.artifacts.graph, model.columns_of(graph.TRAIN), layers, reach)
        batch = map_nest(torch.as_tensor, graphs.inputs(graphs.eligible()))
        batch = map_nest(lambda tensor: tensor.double() if tensor.is_floating_point() else tensor, batch)
        return module.eval()(batch), len(batch.features["station"]) / len(graphs.eligible())

    (cut, stations), (whole, all_stations) = forecast(layers), forecast(100)
    assert stations < all_stations == len(tier.artifacts.network.stations)
    torch.testing.assert_close(cut, whole, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_lone_train_is_forecast_before_its_start_and_after_its_end_and_no_train_gives_no_rows(tier, name):
    model, lone = unfitted(name, tier), tier.test.journeys.take(np.arange(1))
    model.module = model.build()
    for time, rows in ((lone.planned[0] - 60, 1), (lone.observed[-1] + 1, 1), (lone.observed[-1] + 7200, 0)):
        delay = model.predict(tier.test.at(np.array([time]), lone, *_surroundings(tier))).delay
        assert delay.shape == (rows, 15)
        assert np.isfinite(delay).all()


def _surroundings(tier):
    return tier.test.network, tier.test.weather, tier.test.history


def test_an_event_at_a_point_without_links_falls_back_to_translation(tier, tmp_path):
    model, snapshots = fitted("gnn", tier, tmp_path, epochs=1), tier.test
    future, links = snapshots.future(), snapshots.network.links
    point = int(np.bincount(future.op_id[future.real]).argmax())
    others = links.filter((pc.field("u_node_id") != point) & (pc.field("v_node_id") != point))
    forecast = model.predict(replace(snapshots, network=RailNetwork(snapshots.network.points, others)))
    unchanged = forecast.delay == snapshots.state.last_known_delay[:, None]
    assert forecast.fallback[future.op_id == point].all()
    assert unchanged[forecast.fallback].all()
    assert unchanged[future.real & ~forecast.fallback].mean() < 0.1  # a change may round to nothing
    assert not forecast.fallback[future.real].all()
