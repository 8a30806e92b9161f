using TrainLoop.Callbacks;
using TrainLoop.Reporting;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>Classifies Fashion-MNIST with a perceptron or a network of two convolutions.</summary>
internal static class FashionSample
{
    private static readonly string[] Classes = ["T-shirt", "trouser", "pullover", "dress", "coat", "sandal", "shirt", "sneaker", "bag", "ankle boot"];

    public static int Run(string[] args)
    {
        bool convolutional = args is ["cnn", ..];
        string folder = args.Skip(args is ["mlp" or "cnn", ..] ? 1 : 0).FirstOrDefault() ?? FashionMnist.DefaultFolder;
        Tensor images, labels, testImages, testLabels;
        try
        {
            (images, labels) = FashionMnist.Load(folder, "train");
            (testImages, testLabels) = FashionMnist.Load(folder, "t10k");
        }
        catch (InvalidDataException error)
        {
            Console.Error.WriteLine(error.Message);
            Console.Error.WriteLine(FashionMnist.HowToGet);
            return 1;
        }

        string output = convolutional ? "runs/fashion-cnn" : "runs/fashion-mlp";
        Console.WriteLine($"The run is kept in {output}. Start the sample again to resume it, or delete that folder to train afresh.");

        manual_seed(0);
        using Module<Tensor, Tensor> net = convolutional ? TwoConvolutions() : Perceptron();
        using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-3), Schedule.Cosine());
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(images, labels), model)
        {
            Epochs = 8,
            BatchSize = 64,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Validation = new EvalLoop<SupervisedBatch>(new SupervisedDataset(testImages, testLabels), model)
            {
                BatchSize = 250,
                Metrics = { ["accuracy"] = Metric.Accuracy() },
            },
            Checkpoints = new CheckpointOptions(output) { EverySteps = 500 },
            Callbacks =
            {
                new Dashboard(),
                new CsvLogger($"{output}/history.csv"),
                new TensorBoardLogger(output) { Classes = Classes },
                new HtmlReport($"{output}/report.html") { Classes = Classes },
            },
        };
        TrainResult result = loop.Run();

        Console.WriteLine($"Open {output}/report.html in a browser, or run: tensorboard --logdir runs");
        if (result.Outcome == RunOutcome.Completed)
            Console.WriteLine(FormattableString.Invariant($"Accuracy on the test set after the last epoch: {result.History["val/accuracy"][^1]:F4}"));
        else
            Console.WriteLine($"{result.Outcome} at step {result.Progress.Step}. {result.StopReason}");
        return result.Outcome == RunOutcome.Stopped ? 1 : 0;
    }

    private static TorchSharp.Modules.Sequential Perceptron() =>
        Sequential(Flatten(), Linear(784, 256), ReLU(), Linear(256, 128), ReLU(), Linear(128, 10));

    private static TorchSharp.Modules.Sequential TwoConvolutions() => Sequential(
        Conv2d(1, 32, 3, padding: 1), MaxPool2d(2), ReLU(),
        Conv2d(32, 64, 3, padding: 1), MaxPool2d(2), ReLU(),
        Flatten(), Dropout(0.25), Linear(64 * 7 * 7, 256), ReLU(), Linear(256, 10));
}
