using TrainLoop.Callbacks;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>The smallest complete run: a classifier for 8 × 8 images of digits.</summary>
internal static class DigitsSample
{
    public static int Run(string[] args)
    {
        (Tensor images, Tensor labels) = Digits.Load();

        manual_seed(0);
        using var net = Sequential(Linear(64, 128), ReLU(), Linear(128, 10));
        var (train, validation) = new SupervisedDataset(images, labels).RandomSplit(heldOut: 0.2);

        using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-2), Schedule.Cosine());
        var loop = new TrainLoop<SupervisedBatch>(train, model)
        {
            Epochs = 10,
            BatchSize = 64,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Validation = new EvalLoop<SupervisedBatch>(validation, model)
            {
                Metrics = { ["accuracy"] = Metric.Accuracy() },
            },
            Callbacks = { new LogMetrics { Names = ["train/loss", "val/loss", "val/accuracy"] } },
        };
        TrainResult result = loop.Run();
        double accuracy = result.History["val/accuracy"][^1];

        Console.WriteLine(FormattableString.Invariant($"Accuracy on {validation.Count} held-out digits: {accuracy:F4}"));
        return result.Outcome == RunOutcome.Completed ? 0 : 1;
    }
}
