using System.Globalization;

namespace TrainLoop.Auc.Tests;

/// <summary>Digits 5 to 9 against the rest, with 30 positives to train on. The expected values are LibAUC's means over ten seeds.</summary>
public sealed class AucDigitsTests(ITestOutputHelper output)
{
    private static readonly float[][] Rows = [.. File.ReadLines(Repository.PathOf("samples/TrainLoop.Samples/Data/digits.csv"))
        .Select(line => Array.ConvertAll(line.Split(','), cell => float.Parse(cell, CultureInfo.InvariantCulture)))];

    private static readonly float[][] Test = [.. Rows.Where((_, row) => row % 3 == 0)], Rest = [.. Rows.Where((_, row) => row % 3 != 0)];
    private static readonly float[][] Train = [.. Rest.Except(Rest.Where(IsPositive).Skip(30))];

    [Fact]
    public void The_split_is_the_published_one()
    {
        Assert.Equal((599, 309, 186_394f), (Test.Length, Test.Count(IsPositive), Test.Sum(row => row[..64].Sum())));
        Assert.Equal((641, 30, 200_773f), (Train.Length, Train.Count(IsPositive), Train.Sum(row => row[..64].Sum())));
    }

    [Theory]
    [InlineData("Adam", 1e-2, 0.965, 0.972)]
    [InlineData("PESG", 0.1, 0.929, 0.932)]
    [InlineData("SOAP", 1e-3, 0.945, 0.957)]
    [InlineData("Adam", 1e-3, 0.959, 0.966, Explicit = true)]
    [InlineData("SGD", 0.1, 0.963, 0.971, Explicit = true)]
    [InlineData("PESG", 0.5, 0.959, 0.965, Explicit = true)]
    [InlineData("PESG", 1.0, 0.967, 0.972, Explicit = true)]
    [InlineData("SOAP", 1e-2, 0.935, 0.951, Explicit = true)]
    public void Three_seeds_are_within_two_hundredths_of_LibAuc(string optimizer, double rate, double auroc, double auprc)
    {
        History[] runs = [.. Enumerable.Range(0, 3).Select(seed => Run(optimizer, rate, seed))];
        foreach ((string name, double expected) in new[] { ("test/auroc", auroc), ("test/auprc", auprc) })
        {
            double[] values = Array.ConvertAll(runs, history => history[name][^1]);
            double mean = values.Average(), deviation = Math.Sqrt(values.Sum(value => Math.Pow(value - mean, 2)) / (values.Length - 1));
            output.WriteLine(FormattableString.Invariant($"{optimizer} {rate} {name} {mean:F3} ± {deviation:F3}"));
            Assert.Equal(expected, mean, 0.02);
        }
    }

    private static bool IsPositive(float[] row) => row[64] >= 5;

    private static Tensor LabelsOf(float[][] rows) => tensor(Array.ConvertAll(rows, row => IsPositive(row) ? 1f : 0));

    private static SupervisedDataset DatasetOf(float[][] rows) => new(Floats([.. rows.SelectMany(row => row[..64])]).reshape(-1, 64) / 16, LabelsOf(rows));

    private static History Run(string optimizer, double rate, int seed)
    {
        var margin = new AucMarginLoss();
        (ILoss<SupervisedBatch> loss, OptimizerRecipe recipe) = optimizer switch
        {
            "Adam" => (Loss.BinaryCrossEntropy(), new ClippedAdam { LearningRate = rate }),
            "SGD" => (Loss.BinaryCrossEntropy(), new ClippedSgd { LearningRate = rate, Momentum = 0.9 }),
            "PESG" => (margin, new Pesg(margin) { LearningRate = rate, Seed = seed }),
            _ => ((ILoss<SupervisedBatch>)new AveragePrecisionLoss(), (OptimizerRecipe)new Soap { LearningRate = rate }),
        };
        manual_seed(seed);
        using var model = TopLevelModule.Supervised(new Mlp([64, 32], norm: MlpNorm.None, outputs: 1), recipe);
        var loop = new TrainLoop<SupervisedBatch>(DatasetOf(Train), model)
        {
            Epochs = 40,
            BatchSize = 64,
            Seed = seed,
            Sampler = new DualSampler(LabelsOf(Train)),
            Losses = { ["tested"] = loss },
            Test = new(DatasetOf(Test), model) { Metrics = { ["auroc"] = Metric.Auroc(), ["auprc"] = AucMetric.Auprc() } },
            Callbacks = { new DecayAtEpochs { Fractions = [0.5, 0.75] } },
        };
        Assert.Equal(40 * 19, loop.TotalSteps);
        return loop.Run().History;
    }
}
