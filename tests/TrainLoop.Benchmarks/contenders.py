"""The benchmark's training in a plain PyTorch loop and in skorch. It takes turns as StepClock.cs does."""
import gzip
import resource
import sys
import time

import numpy
import torch
from torch import nn

contender, model_name, folder = sys.argv[1:4]
warm_up_steps, timed_steps, turn_count, batch_size = map(int, sys.argv[4:])


class Finished(Exception):
    pass


class Clock:
    def __init__(self):
        self.steps, self.start, self.turns = 0, 0.0, []

    def tick(self):
        self.steps += 1
        timed, per_turn = self.steps - warm_up_steps, timed_steps // turn_count
        if timed < 0 or timed % per_turn:
            return
        if timed:
            self.turns.append((time.perf_counter() - self.start) / per_turn)
        print("ready", flush=True)
        input()
        if timed == timed_steps:
            raise Finished
        self.start = time.perf_counter()


class Block(nn.Module):
    def __init__(self):
        super().__init__()
        self.norm, self.linear = nn.LayerNorm(64), nn.Linear(64, 64)

    def forward(self, x):
        return x + torch.relu(self.linear(self.norm(x)))


def convolution(inputs, outputs):
    return [nn.Conv2d(inputs, outputs, 3, padding=1), nn.BatchNorm2d(outputs), nn.ReLU(), nn.MaxPool2d(2)]


def read(name, header_bytes):
    with gzip.open(f"{folder}/train-{name}-ubyte.gz") as file:
        return torch.from_numpy(numpy.frombuffer(file.read(), numpy.uint8, offset=header_bytes).copy())


def train_plainly():
    # Indexing whole batches is faster than a DataLoader, which collates sample by sample.
    optimizer, loss_sum, correct = torch.optim.Adam(net.parameters(), 1e-3), 0.0, 0
    while True:
        for rows in torch.randperm(len(labels)).split(batch_size):
            optimizer.zero_grad(set_to_none=True)
            output, target = net(images[rows]), labels[rows]
            loss = nn.functional.cross_entropy(output, target)
            loss.backward()
            optimizer.step()
            loss_sum += loss.item()
            correct += (output.argmax(1) == target).sum().item()
            clock.tick()


def train_with_skorch():
    import skorch

    class Tick(skorch.callbacks.Callback):
        def on_batch_end(self, *_, **__):
            clock.tick()

    skorch.NeuralNetClassifier(
        net, criterion=nn.CrossEntropyLoss, optimizer=torch.optim.Adam, lr=1e-3, batch_size=batch_size, max_epochs=1000,
        iterator_train__shuffle=True, train_split=None, verbose=0, callbacks=[Tick()]).fit(images, labels)


torch.manual_seed(0)
images, labels = (read("images-idx3", 16).view(-1, 1, 28, 28) / 255 - 0.2860) / 0.3530, read("labels-idx1", 8).long()
net = nn.Sequential(*{
    "mlp": lambda: [nn.Flatten(), nn.Linear(784, 256), nn.ReLU(), nn.Linear(256, 128), nn.ReLU(), nn.Linear(128, 10)],
    "blocks": lambda: [nn.Flatten(), nn.Linear(784, 64), *(Block() for _ in range(24)), nn.Linear(64, 10)],
    "cnn": lambda: [*convolution(1, 16), *convolution(16, 32), nn.Flatten(), nn.Linear(32 * 7 * 7, 10)],
}[model_name]())
clock = Clock()
try:
    train_plainly() if contender == "pytorch" else train_with_skorch()
except Finished:
    accuracy = (net.eval()(images[:1000]).argmax(1) == labels[:1000]).float().mean().item()
    if accuracy < 0.7:
        sys.exit(f"The run did not learn (accuracy {accuracy}), so its time means nothing.")
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, accuracy, *clock.turns)
