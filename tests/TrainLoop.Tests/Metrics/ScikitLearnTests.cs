using System.Text.Json;
using TrainLoop.Scores;

namespace TrainLoop.Tests;

/// <summary>Compares metrics with the values that Reference/make_metrics.py recorded.</summary>
public sealed class ScikitLearnTests
{
    private static readonly JsonElement Reference = JsonElement.Parse(File.ReadAllText(Repository.PathOf("tests/TrainLoop.Tests/Reference/metrics.json")));

    public static TheoryData<int> Tables => [.. Enumerable.Range(0, Reference.GetProperty("tables").GetArrayLength())];

    [Theory]
    [MemberData(nameof(Tables))]
    public void Arrays_batches_and_merged_totals_all_give_its_value(int number)
    {
        using DisposeScope scope = NewDisposeScope();
        JsonElement given = Reference.GetProperty("tables")[number];
        (string kind, Tensor truth, Tensor scores) = (given.GetProperty("kind").GetString()!, Read(given.GetProperty("truth")), Read(given.GetProperty("scores")));
        NumberTable table = kind == "classes" ? ((NumberTable)scores).AsLogits() : scores;
        SupervisedBatch[] batches = [.. scores.split(3).Zip(truth.split(3), Scored)];

        foreach (JsonProperty expected in given.GetProperty("expected").EnumerateObject())
        {
            ResultMetric metric = MetricFor(expected.Name, kind);
            IMetric<SupervisedBatch> inLoop = metric.For<SupervisedBatch>(batch => batch.Output, batch => batch.Target, logits: kind == "classes");
            double[] values = [metric.Compute(truth, table), Merged(inLoop, batches, ranks: 1), Merged(inLoop, batches, ranks: 3)];
            Assert.All(values, value => Assert.True(Math.Abs(value - expected.Value.GetDouble()) < 1e-12, $"{expected} but got {value}"));
        }

        if (given.TryGetProperty("confusion", out JsonElement confusion))
        {
            var matrix = ConfusionMatrix.Of(truth, scores);
            Assert.Equal(Read(confusion).Numbers(), Enumerable.Range(0, matrix.Classes * matrix.Classes).Select(cell => (double)matrix[cell / matrix.Classes, cell % matrix.Classes]));
        }
    }

    [Fact]
    public void Bleu_equals_that_of_NLTK() => Assert.All(Reference.GetProperty("texts").EnumerateArray(), given =>
    {
        (string[] references, string[] outputs) = (given.GetProperty("references").Deserialize<string[]>()!, given.GetProperty("outputs").Deserialize<string[]>()!);
        Assert.Equal(given.GetProperty("sentence").GetDouble(), TextMetric.SentenceBleu().Compute(references, outputs), 1e-12);
        Assert.Equal(given.GetProperty("corpus").GetDouble(), TextMetric.CorpusBleu().Compute(references, outputs), 1e-12);
    });

    private static Tensor Read(JsonElement rows) => rows[0].ValueKind == JsonValueKind.Array ? stack(rows.EnumerateArray().Select(Read)) : tensor(rows.Deserialize<double[]>()!);

    private static double Merged(IMetric<SupervisedBatch> metric, SupervisedBatch[] batches, int ranks)
    {
        IDatasetMetric<SupervisedBatch> whole = metric.Start();
        for (int rank = 0; rank < ranks; rank++)
        {
            IDatasetMetric<SupervisedBatch> part = metric.Start();
            foreach (SupervisedBatch batch in batches.Where((_, index) => index % ranks == rank))
                part.Update(batch);
            using var state = new StateBag();
            part.SaveState(state);
            whole.Merge(state);
        }

        return whole.Compute();
    }

    private static ResultMetric MetricFor(string name, string kind)
    {
        Average? average = name.Split(' ') is [_, var word] ? Enum.Parse<Average>(word, ignoreCase: true) : null;
        (double? threshold, bool multiLabel) = (kind == "labels" ? null : 0.5, kind == "multilabel");
        return name.Split(' ')[0] switch
        {
            "accuracy" => Metric.Accuracy(threshold),
            "precision" => Metric.Precision(average, threshold, multiLabel),
            "recall" => Metric.Recall(average, threshold, multiLabel),
            "f1" => Metric.F1(average, threshold, multiLabel),
            "auroc" => Metric.Auroc(average ?? Average.Macro),
            "pr" => Metric.PrecisionRecallAuc(),
            "mse" => Metric.MeanSquaredError(),
            _ => Metric.MeanAbsoluteError(),
        };
    }
}
