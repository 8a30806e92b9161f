using TorchSharp.Modules;
using TrainLoop.Callbacks;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>
/// Classifies Fashion-MNIST with one cycle, augmentation and averaged weights. It validates on a part of the training set, and
/// looks at the test set once, at the end.
/// </summary>
internal static class RecipeSample
{
    private const string Output = "runs/recipe";

    public static int Run(string[] args)
    {
        string folder = args.FirstOrDefault() ?? FashionMnist.DefaultFolder;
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

        Console.WriteLine($"The run is kept in {Output}. Start the sample again to resume it, or delete that folder to train afresh.");
        (IDataset<SupervisedBatch> training, IDataset<SupervisedBatch> validation) = new SupervisedDataset(images, labels).RandomSplit(heldOut: 0.05);

        manual_seed(0);
        using Sequential net = RecipeNetwork.Build();
        using var model = TopLevelModule.Supervised(net, Optim.Sgd(0.1, momentum: 0.9, weightDecay: 5e-4, nesterov: true), Schedule.OneCycle(peakAt: 0.15, linear: true));
        EvalLoop<SupervisedBatch> Accuracy(IDataset<SupervisedBatch> data) => new(data, model) { BatchSize = 100, Metrics = { ["accuracy"] = Metric.Accuracy() } };
        var loop = new TrainLoop<SupervisedBatch>(new Augmented(training), model)
        {
            Epochs = 14,
            BatchSize = 64,
            Losses = { ["ce"] = Loss.CrossEntropy(labelSmoothing: 0.1) },
            Validation = Accuracy(validation),
            Test = Accuracy(new SupervisedDataset(testImages, testLabels)),
            Checkpoints = new CheckpointOptions(Output) { EverySteps = 300 },
            Callbacks =
            {
                new ChannelsLast(),
                new ModelEma(0.98) { Every = Every.Steps(8), AtEnd = FinalWeights.LastAverage },
                new LogMetrics { Names = ["train/loss", "val/accuracy", "ema/accuracy"] },
                new CsvLogger($"{Output}/history.csv"),
            },
        };
        TrainResult result = loop.Run();

        if (result.Outcome == RunOutcome.Completed)
            Console.WriteLine(FormattableString.Invariant($"Accuracy of the averaged weights on the test set: {result.History.Latest("test/accuracy"):F4}"));
        else
            Console.WriteLine($"{result.Outcome} at step {result.Progress.Step}. {result.StopReason}");
        return result.Outcome == RunOutcome.Stopped ? 1 : 0;
    }

    /// <summary>Mirrors half of the training images, and shifts each by up to a pixel.</summary>
    private sealed class Augmented(IDataset<SupervisedBatch> images) : IDataset<SupervisedBatch>
    {
        private const int Shift = 1, Side = 28;
        private const double Black = -0.2860 / 0.3530;

        public long Count => images.Count;

        public SupervisedBatch Load(BatchRequest request)
        {
            SupervisedBatch batch = images.Load(request);
            if (!request.IsTraining)
                return batch;
            Tensor padded = functional.pad(batch.Input, [Shift, Shift, Shift, Shift], PaddingModes.Constant, Black);
            batch.Input = stack(request.Indices.Select((index, row) => Vary(padded[row], request.RandomFor(index))).ToArray());
            return batch;
        }

        private static Tensor Vary(Tensor padded, Random random)
        {
            Tensor image = padded.narrow(1, random.Next((2 * Shift) + 1), Side).narrow(2, random.Next((2 * Shift) + 1), Side);
            return random.Next(2) == 0 ? image : image.flip(2);
        }
    }
}
