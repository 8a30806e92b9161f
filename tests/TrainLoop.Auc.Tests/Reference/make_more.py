"""Writes more-reference.json. Needs PyTorch, and a checkout of LibAUC 2.0.1 on PYTHONPATH.

Losses and image networks are LibAUC's own. Graph networks are the formulas of docs/models.md, node by node.
"""
import importlib
import json
import math
import pathlib
import sys
import types

import libauc
import torch
import torch.nn.functional as F

torch.set_default_dtype(torch.float64)
torch.manual_seed(0)
for package in ("losses", "models"):  # Their __init__ files import libraries that these cases do not need.
    sys.modules[f"libauc.{package}"] = types.ModuleType(package)
    sys.modules[f"libauc.{package}"].__path__ = [f"{libauc.__path__[0]}/{package}"]


def theirs(module, name):
    return getattr(importlib.import_module(f"libauc.{module}"), name)


def draw(*shape):
    return (torch.rand(shape) * 2 - 1).round(decimals=2)


def loss_case(name, module, loss, args, calls):
    built, expected = theirs(f"losses.{module}", loss)(**args, device=torch.device("cpu")), []
    for call in calls:
        given = {key: torch.tensor(value) for key, value in call.items()}
        scores = given.pop("scores").requires_grad_()
        value = built(scores, given) if loss == "NDCGLoss" else built(scores, given["labels"].double(), given["index"])
        value.backward()
        expected.append({"loss": value.item(), "grad": scores.grad.tolist()})
    return {"id": name, "kind": "loss", "loss": loss, "loss_args": args, "calls": calls, "expected": expected}


def loss_cases():
    # Leads of exactly the margin, and of minus the margin, are ties of the surrogates' maxima.
    ties = [{"scores": [[1.0], [0.25], [0.5], [0.75], [0.0]], "labels": [[1], [1], [0], [0], [0]], "index": [0, 1, 2, 3, 4]}] * 2
    yield loss_case("hinge-ties", "auc", "pAUC_DRO_Loss", {"data_len": 5, "margin": 0.5, "surr_loss": "hinge"}, ties)
    yield loss_case("barrier-ties", "auc", "pAUC_DRO_Loss", {"data_len": 5, "margin": [0.5, 3.0], "surr_loss": "barrier_hinge"}, ties)
    repeats = [{"scores": draw(6, 1).abs().tolist(), "labels": [[1], [1], [1], [0], [0], [0]], "index": [2, 0, 2, 3, 4, 3]} for _ in range(3)]
    for loss in ("APLoss", "pAUC_DRO_Loss", "tpAUC_KL_Loss"):
        yield loss_case(f"repeats-{loss}", "auc", loss, {"data_len": 5}, repeats)
    queries = [{"scores": draw(3, 4).tolist(), "user_id": [1, 0, 1], "user_item_id": [[2, 3], [0, 1], [3, 2]], "rating": [[2, 1], [3, 1], [1, 2]],
                "num_pos_items": [2, 3, 2], "ideal_dcg": [3.6, 8.1, 3.6]} for _ in range(3)]
    for version in ("prac", "theo"):
        args = {"N": 4, "num_user": 2, "num_item": 9, "num_pos": 2, "topk": 2, "topk_version": version, "tau_1": 0.4, "eta0": 0.3}
        yield loss_case(f"ndcg-{version}", "ranking", "NDCGLoss", args, queries)


def pattern(name, shape):
    position = torch.arange(math.prod(shape), dtype=torch.float64) + sum(map(ord, name))
    return (position.square().fmod(1009) / 504 - 1).reshape(shape)


@torch.no_grad()
def image_case(model, module, builder, shape, **args):
    network = theirs(f"models.{module}", builder)(**args)
    for name, weight in network.named_parameters():
        weight.copy_(pattern(name, weight.shape) / math.sqrt(weight[0].numel()))
    images = pattern("images", shape).expand(-1, 3, -1, -1)
    expected = [network.train()(images).tolist(), network.eval()(images).tolist()]
    return {"id": f"{model}-{args['activations']}", "kind": "image", "model": model, "args": args, "shape": shape, "expected": expected}


# A hub, a loop, a repeated edge, and a node that nothing enters.
EDGES = [[1, 0], [2, 0], [3, 0], [4, 0], [0, 0], [0, 1], [0, 1], [2, 3], [5, 6], [6, 5], [3, 2]]
NODES, BONDS, GRAPHS, WIDTH = [0, 1, 2, 3, 1, 2, 0], [0, 1, 2, 1, 0, 2, 1, 0, 1, 2, 0], [0, 0, 0, 0, 0, 1, 1], 2


def graph_case(name, model, **args):
    weights = {}

    def weight(key, *shape):
        return weights.setdefault(key, draw(*shape))

    def linear(key, x, outputs, bias=True):
        return x @ weight(f"{key}.weight", outputs, x.shape[-1]).T + (weight(f"{key}.bias", outputs) if bias else 0)

    def norm(key, x, on=args.get("norm", "BatchNorm")):
        return F.batch_norm(x, None, None, weight(f"{key}.weight", x.shape[1]), weight(f"{key}.bias", x.shape[1]), training=True) if on else x

    def norm_act(key, x):
        act = getattr(F, args.get("act", "elu" if model == "gat" else "relu"))
        return norm(key, act(x)) if args.get("act_first") else act(norm(key, x))

    def each_node(function):
        return torch.stack([function(i, [(j, k) for k, (j, to) in enumerate(EDGES) if to == i]) for i in range(len(NODES))])

    def aggregate(layer, x):
        aggr = args.get("aggr", "softmax")
        if aggr == "power":
            p = weights.setdefault(f"{layer}.p", torch.tensor([args["p"]])) if args.get("learn_p") else args["p"]
            return x.clamp(0, 100).pow(p).mean(0).clamp(0, 100).pow(1 / p)
        return {"softmax": ((args.get("t", 0.1) * x).softmax(0) * x).sum(0), "add": x.sum(0), "mean": x.mean(0), "max": x.amax(0)}[aggr]

    def conv(layer, h):
        zero = torch.zeros(WIDTH)
        if model == "gcn":
            degree = each_node(lambda i, edges: torch.tensor(1.0 + sum(j != i for j, _ in edges)))
            x = linear(f"{layer}.W", h, WIDTH, False)
            return each_node(lambda i, edges: sum(x[j] / (degree[i] * degree[j]).sqrt() for j in [i] + [j for j, _ in edges if j != i])) + weight(f"{layer}.c", WIDTH)
        if model == "gin":
            x = h + each_node(lambda i, edges: sum((h[j] for j, _ in edges), zero))
            return linear(f"{layer}.F2", norm_act(f"{layer}.FN", linear(f"{layer}.F1", x, 2 * WIDTH)), WIDTH)
        if model == "gat":
            x, (source, target, along) = linear(f"{layer}.W", h, WIDTH, False), (weight(f"{layer}.a_{key}", 1, WIDTH)[0] for key in ("src", "dst", "e"))

            def attend(i, edges):
                others = [(j, e[k]) for j, k in edges if j != i]
                others.append((i, sum((bond for _, bond in others), zero) / max(1, len(others))))
                scores = torch.stack([source @ x[j] + target @ x[i] + along @ linear(f"{layer}.E", bond, WIDTH, False) for j, bond in others])
                return F.leaky_relu(scores, 0.2).softmax(0) @ x[[j for j, _ in others]]
            return each_node(attend) + weight(f"{layer}.c", WIDTH)
        x = h + each_node(lambda i, edges: aggregate(layer, torch.stack([(h[j] + e[k]).relu() + 1e-7 for j, k in edges])) if edges else zero)
        return linear(f"{layer}.F2", norm(f"{layer}.FN", linear(f"{layer}.F1", x, 2 * WIDTH, False), True).relu(), WIDTH, False)

    h, e = weight("atom0", 4, WIDTH)[NODES], weight("bond0", 3, WIDTH)[BONDS] if model in ("gat", "deepergcn") else None
    if model == "deepergcn":
        h, block = conv(0, h), args.get("block", "res+")
        h = h + conv(1, norm_act("1.N", h)) if block == "res+" else (h if block == "res" else 0) + norm_act("1.N", conv(1, h))
        h = norm("0.N", h)
    else:
        layers = [h := norm_act(f"{layer}.N", conv(layer, h)) for layer in range(2)]
        if args.get("jk") == "lstm":
            lstm = torch.nn.LSTM(WIDTH, WIDTH, batch_first=True, bidirectional=True)
            lstm.load_state_dict({key: weight(f"jump.Lstm.{key}", *value.shape) for key, value in lstm.state_dict().items()})
            h = (linear("jump.Score", lstm(torch.stack(layers, 1))[0], 1).softmax(1) * torch.stack(layers, 1)).sum(1)
        h = linear("J", h, WIDTH)
    logits = linear("Head", torch.stack([h[torch.tensor(GRAPHS) == graph].mean(0) for graph in range(2)]), 3)
    return {"id": name, "kind": "graph", "model": model, "nodes": [[node] for node in NODES], "edges": EDGES, "edge_features": [[bond] for bond in BONDS],
            "args": {"num_tasks": 3, "emb_dim": WIDTH, "num_layers": 2, "dropout": 0, "atom_features_dims": [4], "bond_features_dims": [3], **args},
            "graph_of_node": GRAPHS, "weights": {key: value.tolist() for key, value in weights.items()}, "expected": logits.tolist()}


cases = [
    *loss_cases(),
    image_case("resnet20", "resnet_cifar", "resnet20", [2, 1, 9, 9], num_classes=3, activations="relu"),
    image_case("resnet18", "resnet", "resnet18", [3, 3, 34, 34], num_classes=3, activations="elu"),
    image_case("densenet121", "densenet", "DenseNet121", [4, 3, 32, 32], num_classes=3, activations="elu"),
    graph_case("gcn-loops-lstm", "gcn", jk="lstm", act="tanh"),
    graph_case("gcn-no-norm", "gcn", norm=None, act="gelu"),
    graph_case("gin-act-first", "gin", act_first=True, act="leaky_relu"),
    graph_case("gat-loops", "gat"),
    graph_case("deeper-fixed-t", "deepergcn", t=2.5, learn_t=False, block="res"),
    graph_case("deeper-power", "deepergcn", aggr="power", p=2.5, block="plain", act="elu"),
    graph_case("deeper-learnt-power", "deepergcn", aggr="power", p=1.5, learn_p=True),
    *(graph_case(f"deeper-{aggr}", "deepergcn", aggr=aggr) for aggr in ("add", "mean", "max")),
]
lines = ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases)
# LibAUC keeps its estimates in single precision.
head = '{"source":"make_more.py, with LibAUC 2.0.1 (MIT licence)","tolerance":{"abs":1e-7,"rel":1e-6},"cases":['
pathlib.Path(__file__).with_name("more-reference.json").write_text(f"{head}\n{lines}\n]}}\n")
