"""Writes metrics.json: seeded random cases, and what scikit-learn and NLTK say about them."""
import json
import pathlib
import warnings

import numpy as np
from nltk.translate import bleu_score
from sklearn import metrics as sk

warnings.simplefilter("ignore")
random = np.random.default_rng(2026)
AVERAGES = ("micro", "macro", "weighted")
SHARES = {"precision": sk.precision_score, "recall": sk.recall_score, "f1": sk.f1_score}


def case(kind, truth, scores, expected):
    return {"kind": kind, "truth": truth.tolist(), "scores": scores.tolist(), "expected": expected}


def averaged(truth, decided):
    return {f"{name} {average}": share(truth, decided, average=average, zero_division=0) for name, share in SHARES.items() for average in AVERAGES}


def binary(rows, digits):
    truth = random.permutation(np.arange(rows) % 3 == 0).astype(int)
    scores = np.round(0.8 * random.random(rows) + 0.2 * truth, digits)
    precision, recall, _ = sk.precision_recall_curve(truth, scores)
    expected = {name: share(truth, scores >= 0.5, zero_division=0) for name, share in SHARES.items()}
    expected |= {"accuracy": sk.accuracy_score(truth, scores >= 0.5), "auroc": sk.roc_auc_score(truth, scores), "pr": sk.auc(recall, precision)}
    return case("binary", truth, scores, expected | averaged(truth, scores >= 0.5))


def classes(rows, count):
    truth = random.permutation(np.minimum(np.arange(rows) % (count + 2), count - 1))
    logits = np.round(random.normal(size=(rows, count)) + np.eye(count)[truth], 3)
    shares = np.exp(logits) / np.exp(logits).sum(1, keepdims=True)
    expected = averaged(truth, logits.argmax(1)) | {"accuracy": sk.accuracy_score(truth, logits.argmax(1))}
    expected |= {f"auroc {average}": sk.roc_auc_score(truth, shares, multi_class="ovr", average=average) for average in AVERAGES}
    return case("classes", truth, logits, expected) | {"confusion": sk.confusion_matrix(truth, logits.argmax(1)).tolist()}


def labels(rows):
    truth, decided = random.choice([0, 1, 4, 5], rows), random.choice([0, 1, 2, 5], rows)
    return case("labels", truth, decided, averaged(truth, decided) | {"accuracy": sk.accuracy_score(truth, decided)})


def multilabel(rows):
    truth = np.stack([random.permutation(np.arange(rows) % every == 0) for every in (2, 3, 5)], 1).astype(int)
    scores = np.round(0.8 * random.random(truth.shape) + 0.2 * truth, 1)
    areas = {f"auroc {average}": sk.roc_auc_score(truth, scores, average=average) for average in AVERAGES}
    return case("multilabel", truth, scores, averaged(truth, scores >= 0.5) | areas)


def regression(shape):
    truth, guess = np.round(random.normal(size=(2, *shape)), 2)
    return case("regression", truth, guess, {"mse": sk.mean_squared_error(truth, guess), "mae": sk.mean_absolute_error(truth, guess)})


def texts(pairs):
    references = [random.choice(list("abcde"), random.integers(5, 14)).tolist() for _ in range(pairs)]
    outputs = [[word if random.random() < 0.8 else "a" for word in words + ["b", "c"]][:random.integers(5, 16)] for words in references]
    return {
        "references": [" ".join(words) for words in references],
        "outputs": [" ".join(words) for words in outputs],
        "sentence": np.mean([bleu_score.sentence_bleu([reference], output) for reference, output in zip(references, outputs)]),
        "corpus": bleu_score.corpus_bleu([[reference] for reference in references], outputs),
    }


cases = [binary(rows, digits) for rows in (4, 17, 60) for digits in (1, 3)]
cases += [classes(12, 3), classes(40, 5), labels(9), labels(50), multilabel(11), multilabel(40), regression((9,)), regression((13, 3))]
lines = lambda items: "[\n" + ",\n".join(json.dumps(item) for item in items) + "\n]"
pathlib.Path(__file__).with_name("metrics.json").write_text(f'{{"tables": {lines(cases)}, "texts": {lines(texts(pairs) for pairs in (1, 4, 12))}}}\n')
