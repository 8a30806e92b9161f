"""Records PyTorch's learning rates and momenta for seeded random schedules: python3 make_schedules.py > schedules.json"""
import json
import random
import warnings

import torch
from torch.optim import lr_scheduler as S

warnings.simplefilter("ignore")
rng = random.Random(2026)


def number(low, high):
    return round(rng.uniform(low, high), 3)


def one_cycle(o, n, a):
    return S.OneCycleLR(o, o.defaults["lr"], total_steps=n, pct_start=a[0], div_factor=a[1], final_div_factor=a[2],
                        anneal_strategy="linear" if a[3] else "cos", base_momentum=a[4], max_momentum=a[5])


def cyclic(o, a, **mode):
    return S.CyclicLR(o, a[0], o.defaults["lr"], a[1], a[2], **mode)


def cyclic_arguments():
    return [number(0.001, 0.05), rng.randint(1, 4), rng.randint(1, 5), number(0.8, 1)]


# The arguments of each kind, and its scheduler from the optimizer, the run's length and those arguments.
KINDS = {
    "step": (lambda: [rng.randint(1, 5), number(0.1, 1.1)], lambda o, n, a: S.StepLR(o, *a)),
    "multi step": (lambda: [number(0.1, 0.9)] + [rng.randint(0, 8) for _ in range(4)], lambda o, n, a: S.MultiStepLR(o, a[1:], a[0])),
    "exponential": (lambda: [number(0.5, 1)], lambda o, n, a: S.ExponentialLR(o, *a)),
    "lambda": (lambda: [number(0.5, 3)], lambda o, n, a: S.LambdaLR(o, lambda t: 1 / (t + a[0]))),
    "multiplicative": (lambda: [number(0.5, 3)], lambda o, n, a: S.MultiplicativeLR(o, lambda t: t / (t + a[0]))),
    "linear": (lambda: [rng.randint(1, 12)], lambda o, n, a: S.LinearLR(o, 1, 0, a[0])),
    "cosine": (lambda: [rng.randint(2, 12), number(0, 0.05)], lambda o, n, a: S.CosineAnnealingLR(o, *a)),
    "restarts": (lambda: [rng.randint(1, 5), rng.randint(1, 3), number(0, 0.05)], lambda o, n, a: S.CosineAnnealingWarmRestarts(o, *a)),
    "triangular": (cyclic_arguments, lambda o, n, a: cyclic(o, a)),
    "triangular2": (cyclic_arguments, lambda o, n, a: cyclic(o, a, mode="triangular2")),
    "exp range": (cyclic_arguments, lambda o, n, a: cyclic(o, a, mode="exp_range", gamma=a[3])),
    "by cycle": (cyclic_arguments, lambda o, n, a: cyclic(o, a, scale_fn=lambda cycle: 1 / cycle)),
    "one cycle": (lambda: [number(0.05, 0.9), rng.randint(2, 30), rng.randint(1, 999), rng.randint(0, 1), number(0.5, 0.85), number(0.86, 0.99)], one_cycle),
    "plateau": (lambda: [rng.randint(0, 2), number(0.1, 0.9), rng.randint(0, 2), number(0, 0.05), number(0, 0.2), rng.randint(0, 1), rng.randint(0, 1)],
                lambda o, n, a: S.ReduceLROnPlateau(o, "max" if a[6] else "min", a[1], a[0], a[4], "abs" if a[5] else "rel", a[2], a[3])),
}

cases = []
for kind, (arguments, make) in KINDS.items():
    for _ in range(12 if kind in ("one cycle", "plateau") else 4):
        base, length = number(0.06, 1), rng.randint(8, 16)
        case = {"kind": kind, "base": base, "arguments": arguments(), "rates": [], "momenta": [], "values": []}
        optimizer = torch.optim.SGD([torch.zeros(1, requires_grad=True)], base, momentum=0.5)
        scheduler = make(optimizer, length, case["arguments"])
        for time in range(length):
            case["rates"].append(round(optimizer.param_groups[0]["lr"], 11))
            case["momenta"].append(round(optimizer.param_groups[0]["momentum"], 11))
            if kind == "plateau":
                case["values"].append(number(0.5, 1.5))
                scheduler.step(case["values"][-1])
            elif time < length - 1:
                scheduler.step()
        cases.append(json.dumps(case, separators=(",", ":")))
print("[\n" + ",\n".join(cases) + "\n]")
