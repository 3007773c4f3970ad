"""Collecting, training, and the files that they leave."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import torch

from bt_exec import TaskError
from bt_exec.domains.blocks.heads import HEADS
from bt_exec.experiments.collect import collect
from bt_exec.experiments.curricula import find_curriculum
from bt_exec.models import baseline, training
from bt_exec.models.batch import Batch
from bt_exec.models.dataset import Dataset, read_shard
from bt_exec.models.network import Network
from bt_exec.models.pooling import pooled_linear
from bt_exec.models.storage import SHIPPED, load_network, write_tensors
from bt_exec.robot import load_body

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    assert collect("blocks", folder, trials=20, jobs=1) == 20
    return folder


def test_collection_resumes_with_the_same_data(data, tmp_path):
    shutil.copy(data / "round0-00000.npz", tmp_path)
    assert collect("blocks", tmp_path, trials=20, jobs=1) == 10
    again, first = (read_shard(folder / "round0-00001.npz", HEADS) for folder in (tmp_path, data))
    assert np.array_equal(again.crops["points"], first.crops["points"])


def test_shuffling_and_splitting_keep_each_question_with_its_crops(data):
    def pairs(batches):
        found = [(each.crops["anchors"], each.questions["on"]) for each in batches if "on" in each.questions]
        return sorted(
            np.vstack([np.hstack([at[on["slots"]].reshape(-1, 8), on["targets"]]) for at, on in found]).tolist()
        )

    shard = read_shard(data / "round0-00000.npz", HEADS)
    assert pairs(shard.shuffled(np.random.default_rng(0)).split(50)) == pairs([shard])


def test_training_lowers_the_loss_and_resumes_after_a_kill(data, tmp_path, monkeypatch):
    monkeypatch.setattr(training, "_SAVE_EVERY", 0)
    monkeypatch.setattr(training, "_WARM_UP", 5)
    monkeypatch.setattr(training, "BATCH", 64)
    torch.manual_seed(0)
    dataset, checkpoint, steps = Dataset(data, HEADS), tmp_path / "checkpoint.safetensors", []

    def killed(step, loss):
        if step == 16:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        training.fit(Network(HEADS), dataset, 20, checkpoint, killed)
    network = Network(HEADS)
    before = training.held_out_errors(network, dataset.held_out(256))
    training.fit(network, dataset, 20, checkpoint, lambda step, loss: steps.append(step))
    after = training.held_out_errors(network, dataset.held_out(256))
    assert steps == [16, 17, 18, 19, 20]
    assert after["place"]["median_mm"] < before["place"]["median_mm"] / 2


def test_the_shipped_weights_are_right_on_fresh_trials(data):
    errors = training.held_out_errors(load_network(None, "blocks"), Dataset(data, HEADS).held_out(256))
    assert errors["grasp"]["median_mm"] < 3 and errors["on"]["wrong"] < 0.02
    assert all(file.stat().st_size < 10e6 for file in SHIPPED.glob("*.safetensors"))


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16])
def test_compiled_pooling_has_torchs_values_and_gradient(kind):
    torch.manual_seed(0)
    members, layer = torch.randn(70, 3, 12).to(kind).requires_grad_(), torch.nn.Linear(12, 7)
    ours, theirs = pooled_linear(members, layer), layer(members.float()).amax(dim=1).relu()
    gradients = [torch.autograd.grad(each.square().sum(), [members, *layer.parameters()]) for each in (ours, theirs)]
    for found, expected in [(ours, theirs), *zip(*gradients, strict=True)]:
        assert (found - expected).norm() < (1e-5 if kind == torch.float32 else 0.15) * expected.norm()
    with torch.inference_mode():
        assert torch.allclose(pooled_linear(members.float(), layer), theirs, atol=1e-5)


def test_the_baselines_kinematics_match_ours():
    body = load_body()
    theirs = baseline.hand_poses(torch.tensor(body.home).float()[None])[0].numpy()
    assert theirs == pytest.approx(body.chain.frames(body.home)[-1], abs=1e-5)


@pytest.mark.parametrize("model", ["blocks", "kitchen"])
def test_a_trial_can_be_done_by_another_arm(model):
    curriculum = find_curriculum(model)
    usual, other = (Batch.of(curriculum.trial(3, None, arm=arm), curriculum.heads) for arm in (None, "xarm6"))
    assert usual.questions.keys() == other.questions.keys()
    assert not np.array_equal(usual.crops["points"], other.crops["points"])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file, tensors: file.write_bytes(safetensors.torch.save(tensors)[:5000]), "damaged"),
        (lambda file, tensors: file.write_bytes(b""), "damaged"),
        (lambda file, tensors: None, "no such weights file"),
        (lambda file, tensors: write_tensors(file, {"other": torch.ones(1)}, {}), "there is no tensor"),
        (lambda file, tensors: write_tensors(file, {k: v[:1] for k, v in tensors.items()}, {}), "has the shape"),
        (lambda file, tensors: write_tensors(file, {k: v / 0 for k, v in tensors.items()}, {}), "NaN or infinity"),
        (lambda file, tensors: write_tensors(file, tensors, {"version": 2}), "newer bt-exec"),
    ],
)
def test_bad_weights_are_named_with_the_cause(damage, cause, tmp_path):
    damage(tmp_path / "blocks.safetensors", Network(HEADS).state_dict())
    with pytest.raises(TaskError, match=f"blocks.safetensors.*{cause}"):
        load_network(tmp_path, "blocks", HEADS)


def test_bad_input_to_collect_and_train_is_refused(cli, data, tmp_path):
    shutil.copytree(data, tmp_path / "cut")
    (tmp_path / "cut" / "round0-00001.npz").write_bytes((data / "round0-00001.npz").read_bytes()[:9000])
    for arguments, cause in [
        (["collect", "block"], "did you mean 'blocks'"),
        (["collect", "kitchen", "--out", data], "another model"),
        (["train", "--data", tmp_path / "none"], "run `bt-exec collect`"),
        (["train", "--data", tmp_path / "cut", "--out", tmp_path], "round0-00001.npz: the shard is damaged"),
        (["train", "--data", data, "--device", "abacus"], "cannot use the device"),
    ]:
        run = cli(*arguments)
        assert (run.returncode, cause in run.stderr) == (2, True), run.stderr


def test_the_first_formats_of_shards_and_weights_still_open():
    samples = ROOT / "tests" / "samples" / "v1"
    network = load_network(samples, "left_of")
    shard = read_shard(samples / "round0-00000.npz", list(network.heads.values()))
    errors = training.held_out_errors(network, [shard])["left_of"]
    assert errors["questions"] > 20 and errors["wrong"] < 0.1


def test_example_4_teaches_a_predicate_and_a_skill(cli, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr(training, "_WARM_UP", 5)
    monkeypatch.setattr(training, "BATCH", 48)
    held_out = {}
    for name in ("left_of", "point_at"):
        assert cli("collect", f"04_train_a_predicate:{name}", "--trials", 30, "--jobs", 1).returncode == 0
        held_out |= json.loads(cli("train", f"04_train_a_predicate:{name}", "--steps", 80, "--json").stdout)["held_out"]
    assert held_out["left_of"]["wrong"] < 0.25 and held_out["point_at"]["median_mm"] < 25
    runpy.run_path(str(ROOT / "examples" / "04_train_a_predicate.py"), run_name="__main__")
    assert "point_at(red) was done" in capfd.readouterr().out


def test_numpy_answers_as_torch_does_even_after_a_change_of_weights(data):
    network, batch = load_network(None, "blocks"), next(read_shard(data / "round0-00000.npz", HEADS).split(60))
    for _ in range(2):
        with torch.no_grad():
            wanted, found = network(batch), network.infer(batch)
            network.embed[0].weight *= 0.5
        assert found.keys() == wanted.keys() and len(found) > 3
        for name, answers in found.items():
            np.testing.assert_allclose(answers, wanted[name], atol=2e-3)
