using System.Collections;
using System.Net;
using System.Runtime.CompilerServices;

namespace TrainLoop.Tracking.Tests;

/// <summary>The runs that these tests send.</summary>
internal static class Runs
{
    public const string Secret = "s3cr3t-0123456789abcdef0123456789abcdef01234";

    /// <summary>What a whole <see cref="Counted"/> run records, by step.</summary>
    public static readonly (long, double)[] StepLosses = [(1, 0), (2, -1), (3, -2), (4, -3), (5, -4), (6, -5)], Validations = [(2, 2), (4, 4), (6, 6)];

    /// <summary>Short waits between calls, and long time-outs, since a busy machine must not count as a slow server.</summary>
    public static DeliveryOptions Quick { get; } = new() { RetryDelay = TimeSpan.FromMilliseconds(1), Interval = TimeSpan.FromMilliseconds(20), Retries = 2 };

    /// <summary>Whoever runs the tests may have accounts and proxies of their own, which must stay out of this.</summary>
    [ModuleInitializer]
    public static void Isolate()
    {
        string[] prefixes = ["MLFLOW_", "WANDB_", "COMET_", "AWS_", "SLACK_", "DISCORD_"];
        foreach (DictionaryEntry variable in Environment.GetEnvironmentVariables())
        {
            string name = (string)variable.Key;
            if (prefixes.Any(prefix => name.StartsWith(prefix, StringComparison.Ordinal)) || name.EndsWith("_PROXY", StringComparison.OrdinalIgnoreCase))
                Environment.SetEnvironmentVariable(name, null);
        }

        Environment.SetEnvironmentVariable("AWS_EC2_METADATA_DISABLED", "true");
        HttpClient.DefaultProxy = new WebProxy();
    }

    /// <summary>Two steps an epoch. After step n the weight is n, that step's loss was 1 - n, and validation gives the weight.</summary>
    public static TrainLoop<SupervisedBatch> Counted(ICallback<SupervisedBatch>[] callbacks, string? checkpoints = null, int epochs = 3)
    {
        TopLevelModule<SupervisedBatch> model = OneNumber(Optim.Sgd(1));
        return new(Counting(2), model)
        {
            Epochs = epochs,
            BatchSize = 1,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
            EvaluateLosses = false,
            Validation = new(Counting(1), model) { Metrics = { ["w"] = Metric.Of<SupervisedBatch>(batch => batch.Output, higherIsBetter: true) } },
            DefaultCallbacks = DefaultCallbacks.None,
            Checkpoints = checkpoints is null ? null : new(checkpoints) { EverySteps = 3, EveryEpochs = null },
            Callbacks = callbacks,
        };
    }

    /// <summary>A run whose weights depend on its order and its dropout.</summary>
    public static TrainLoop<SupervisedBatch> Noisy(ICallback<SupervisedBatch>[] callbacks, string? checkpoints = null, int epochs = 3)
    {
        TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(Classifier(noisy: true), Optim.Adam(0.01));
        return new(Blobs(32), model)
        {
            Epochs = epochs,
            BatchSize = 8,
            Losses = CrossEntropy,
            Validation = new(Blobs(50, seed: 2), model) { Metrics = { ["accuracy"] = Metric.Accuracy() } },
            DefaultCallbacks = DefaultCallbacks.None,
            Checkpoints = checkpoints is null ? null : new(checkpoints),
            Callbacks = callbacks,
        };
    }

    public static TrainLoop<SupervisedBatch> With(this TrainLoop<SupervisedBatch> loop, LoopEvent when, Action<IRunContext> action)
    {
        loop.Pipeline.On(when, action);
        return loop;
    }

    /// <summary>Cancels the run once that many steps are made, as a machine that is taken away does.</summary>
    public static void InterruptAfter(this TrainLoop<SupervisedBatch> loop, long steps)
    {
        using var stop = new CancellationTokenSource();
        loop.Pipeline.On(LoopEvent.StepEnd, _ => stop.Cancel(), every: (int)steps);
        Assert.Equal((RunOutcome.Cancelled, steps), (loop.Run(stop.Token).Outcome, loop.Model.Progress.Step));
    }

    public static TrainResult RunWithoutWarning(this TrainLoop<SupervisedBatch> loop)
    {
        TrainResult? result = null;
        Assert.Equal("", StandardErrorOf(() => result = loop.Run()));
        return result!;
    }

    public static string OnlyWarningOf(Action action) => Assert.Single(StandardErrorOf(action).Split('\n', StringSplitOptions.RemoveEmptyEntries));

    public static void Await(Func<bool> condition) => Assert.True(SpinWait.SpinUntil(condition, TimeSpan.FromMinutes(1)));

    public static double WOf(byte[] file)
    {
        using var folder = new TempFolder();
        File.WriteAllBytes(folder.PathOf("model"), file);
        return Scripted.WIn(folder.PathOf("model"));
    }

    /// <summary>The smallest valid picture: one grey pixel.</summary>
    public static MediaItem Pixel(string name) => new(name, MediaItem.Png, Convert.FromBase64String("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg=="), "a dot");
}

/// <summary>Sets environment variables until disposed.</summary>
internal sealed class Variables : IDisposable
{
    private readonly string[] _names;

    public Variables(params (string Name, string Value)[] variables)
    {
        _names = [.. variables.Select(variable => variable.Name)];
        Array.ForEach(variables, variable => Environment.SetEnvironmentVariable(variable.Name, variable.Value));
    }

    public void Dispose() => Array.ForEach(_names, name => Environment.SetEnvironmentVariable(name, null));
}
