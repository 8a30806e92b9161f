using TrainLoop.Callbacks;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>
/// Everything of one's own: a model learns the mean and the spread of noisy measurements, whose noise grows with x.
/// </summary>
internal static class CustomSample
{
    public static int Run(string[] args)
    {
        manual_seed(0);
        using var net = Sequential(Linear(1, 64), Tanh(), Linear(64, 64), Tanh(), Linear(64, 2));
        using var model = new TopLevelModule<MeasurementBatch>(net, batch =>
        {
            Tensor output = net.call(batch.X);
            (batch.Mean, batch.LogSigma) = (output.select(1, 0), output.select(1, 1));
        }, Optim.Adam(1e-2), Schedule.Cosine());

        var loop = new TrainLoop<MeasurementBatch>(new Measurements(2000), model)
        {
            Epochs = 12,
            Workers = 1,
            Losses = { ["nll"] = new GaussianLikelihood() },
            Validation = new EvalLoop<MeasurementBatch>(new Measurements(1000), model)
            {
                Seed = 1,
                Metrics = { ["within_sigma"] = Metric.Of<MeasurementBatch>(batch => (batch.Y - batch.Mean!).abs().le(batch.LogSigma!.exp()), higherIsBetter: true) },
            },
            Callbacks = { new WorstMiss(), new LogMetrics { EveryEpochs = 3 } },
        };
        TrainResult result = loop.Run();

        Console.WriteLine(FormattableString.Invariant($"Share of measurements within one predicted sigma: {result.Validation["within_sigma"]:F3} (0.683 if calibrated)"));
        return result.Outcome == RunOutcome.Completed ? 0 : 1;
    }
}

internal sealed record Measurement(float X, float Y) : IDatum<Measurement, MeasurementBatch>
{
    public static MeasurementBatch Collate(IReadOnlyList<Measurement> data) =>
        new(tensor(data.Select(datum => datum.X).ToArray()).unsqueeze(1), tensor(data.Select(datum => datum.Y).ToArray()));
}

internal sealed class MeasurementBatch(Tensor x, Tensor y) : MiniBatch
{
    public Tensor X { get; } = x;
    public Tensor Y { get; } = y;
    public Tensor? Mean { get; set; }
    public Tensor? LogSigma { get; set; }
}

internal sealed class Measurements(long count) : Dataset<Measurement, MeasurementBatch>
{
    public override long Count => count;

    public override Measurement Get(long index, Random random)
    {
        double x = (4.0 * index / count) - 2;
        double noise = Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
        return new((float)x, (float)(Math.Sin(2 * x) + ((0.25 + (0.1 * x)) * noise)));
    }
}

internal sealed class GaussianLikelihood : ILoss<MeasurementBatch>
{
    public Tensor Compute(MeasurementBatch batch) =>
        batch.LogSigma! + (0.5 * ((batch.Y - batch.Mean!) / batch.LogSigma!.exp()).square());
}

/// <summary>Records the largest error of each validation.</summary>
internal sealed class WorstMiss : Callback<MeasurementBatch>
{
    private double _worst;

    public override int Order => CallbackOrder.Metrics;

    public override void OnEvalStart(IRunContext run) => _worst = 0;

    public override void OnEvalBatchEnd(IRunContext run, MeasurementBatch batch) =>
        _worst = Math.Max(_worst, (batch.Y - batch.Mean!).abs().max().item<float>());

    public override void OnEvalEnd(IRunContext run)
    {
        if (run.Phase == Phase.Validation)
            run.Log("val/worst_miss", _worst);
    }
}
