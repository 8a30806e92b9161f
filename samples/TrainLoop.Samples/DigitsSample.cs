using TrainLoop.Reporting;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>The smallest complete run: a classifier for 8 × 8 images of digits. It writes files only if it is given a folder.</summary>
internal static class DigitsSample
{
    public static int Run(string[] args)
    {
        (Tensor images, Tensor labels) = Digits.Load();

        manual_seed(0);
        using var net = Sequential(Flatten(), Linear(64, 128), ReLU(), Linear(128, 10));
        var (train, validation) = new SupervisedDataset(images.reshape(-1, 1, 8, 8), labels).RandomSplit(heldOut: 0.2);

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
            Callbacks = { new Dashboard() },
        };
        if (args is [var folder, ..])
        {
            Console.WriteLine($"The report and the plots go to {folder}.");
            loop.Callbacks.Add(new SavePlots(Path.Combine(folder, "plots")) { OnlyAtEnd = true });
            loop.Callbacks.Add(new HtmlReport(Path.Combine(folder, "report.html")));
        }

        TrainResult result = loop.Run();
        double accuracy = result.History["val/accuracy"][^1];

        Console.WriteLine(FormattableString.Invariant($"Accuracy on {validation.Count} held-out digits: {accuracy:F4}"));
        return result.Outcome == RunOutcome.Completed ? 0 : 1;
    }
}
