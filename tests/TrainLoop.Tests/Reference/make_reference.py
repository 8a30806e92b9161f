"""Writes pytorch.json: the weights that PyTorch gives after each step, for each optimizer.

Run it with a Python that has torch, such as Debian's python3 with python3-torch.
"""
import json
import pathlib

import torch
from torch import nn, optim


class Net(nn.Module):
    """Has a tied weight, a frozen layer, and a layer that only some batches use."""

    def __init__(self):
        super().__init__()
        self.embed = nn.Embedding(5, 3)
        self.frozen = nn.Linear(3, 3).requires_grad_(False)
        self.hidden = nn.Linear(3, 3)
        self.rare = nn.Linear(3, 3)
        self.head = nn.Linear(3, 5)
        self.head.weight = self.embed.weight

    def forward(self, tokens):
        x = self.hidden(self.frozen(self.embed(tokens))).tanh()
        if tokens[0] % 2 == 1:
            x = x + self.rare(x)
        return self.head(x)


def groups(net):
    biases = [p for name, p in net.named_parameters() if name.endswith("bias")]
    rest = [p for name, p in net.named_parameters() if not name.endswith("bias")]
    return [{"params": rest}, {"params": biases, "lr": 0.1, "weight_decay": 0}]


CASES = {
    "sgd": lambda net: optim.SGD(net.parameters(), 0.1),
    "sgd momentum": lambda net: optim.SGD(net.parameters(), 0.1, momentum=0.9, weight_decay=0.05, dampening=0.2),
    "sgd nesterov": lambda net: optim.SGD(net.parameters(), 0.01, momentum=0.9, nesterov=True),
    "adam": lambda net: optim.Adam(net.parameters()),
    "adam decay": lambda net: optim.Adam(net.parameters(), 0.05, betas=(0.8, 0.9), eps=1e-3, weight_decay=0.1),
    "adam amsgrad": lambda net: optim.Adam(net.parameters(), 0.05, betas=(0.9, 0.5), amsgrad=True),
    "adamw": lambda net: optim.AdamW(net.parameters(), 0.05),
    "adamw groups cosine": lambda net: optim.AdamW(groups(net), 0.02, weight_decay=0.3),
    "rmsprop": lambda net: optim.RMSprop(net.parameters()),
    "rmsprop centered": lambda net: optim.RMSprop(net.parameters(), momentum=0.5, weight_decay=0.1, centered=True),
    "adadelta": lambda net: optim.Adadelta(net.parameters()),
    "adagrad": lambda net: optim.Adagrad(net.parameters(), 0.05),
}
TOKENS = [1, 0, 2, 3, 4, 1, 1, 2, 2, 0, 3, 4, 3, 3, 1, 0, 0, 4, 2, 1, 1, 2]
LABELS = [2, 1, 3, 4, 0, 2, 3, 3, 3, 1, 4, 0, 4, 0, 2, 1, 2, 0, 3, 2, 2, 4]
EPOCHS, BATCH = 2, 4


def fresh_net():
    torch.manual_seed(0)
    net = Net()
    for parameter in net.parameters():
        parameter.data = (parameter.data * 256).round() / 256  # exact in text and in single precision
    return net.double()


def weights(net):
    return [round(value, 9) for parameter in net.parameters() for value in parameter.flatten().tolist()]


def train(name):
    net = fresh_net()
    optimizer = CASES[name](net)
    batches = list(zip(torch.tensor(TOKENS).split(BATCH), torch.tensor(LABELS).split(BATCH))) * EPOCHS
    schedule = optim.lr_scheduler.CosineAnnealingLR(optimizer, len(batches)) if "cosine" in name else None
    for tokens, labels in batches:
        optimizer.zero_grad(set_to_none=True)
        nn.functional.cross_entropy(net(tokens), labels).backward()
        optimizer.step()
        if schedule:
            schedule.step()
        yield weights(net)


lines = [f'"{key}": {json.dumps(value)}' for key, value in {
    "torch": torch.__version__, "tokens": TOKENS, "labels": LABELS,
    "names": [name for name, _ in fresh_net().named_parameters()], "start": weights(fresh_net()),
    **{name: list(train(name)) for name in CASES},
}.items()]
pathlib.Path(__file__).with_name("pytorch.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
