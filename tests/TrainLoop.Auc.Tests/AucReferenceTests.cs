using System.Text.Json.Nodes;
using TrainLoop.Scores;

namespace TrainLoop.Auc.Tests;

/// <summary>Every case of the files in Reference/, whose README has their credit and layout.</summary>
public sealed class AucReferenceTests
{
    public static TheoryData<string> Cases => [.. ReferenceCase.All.Keys];

    [Theory]
    [MemberData(nameof(Cases))]
    public void Auc_case_gives_the_reference_values(string id)
    {
        ReferenceCase one = ReferenceCase.All[id];
        Action<ReferenceCase> run = one["kind"].Text() switch
        {
            "loss" => LossCases.Calls,
            "steps" => LossCases.Steps,
            "metric" => Metrics,
            "sampler" => Sampler,
            "graph" => ModelCases.Graph,
            "image" => ModelCases.Image,
            var unknown => throw new InvalidDataException($"There is no kind of case called {unknown}."),
        };
        run(one);
    }

    private static void Metrics(ReferenceCase one) =>
        one.Compare(one.Expected, [.. one["queries"].Items().Select(query => MetricOf(query).Compute(one["labels"].Tensor(), one["scores"].Tensor()))], "metrics");

    private static ResultMetric MetricOf(JsonNode query)
    {
        Average average = Enum.Parse<Average>(query["average"]?.Text() ?? "macro", ignoreCase: true);
        return query["name"].Text().ToUpperInvariant() switch
        {
            "AUROC" when (query["max_fpr"] ?? query["min_tpr"]) is not null =>
                AucMetric.PartialAuroc(query["max_fpr"]?.Flat()[0] ?? 1, query["min_tpr"]?.Flat()[0] ?? 0),
            "AUROC" => Metric.Auroc(average),
            "AUPRC" => AucMetric.Auprc(average),
            "ACC" => AucMetric.Accuracy(),
            var unknown => throw new InvalidDataException($"There is no metric {unknown}."),
        };
    }

    private static void Sampler(ReferenceCase one)
    {
        (Tensor labels, JsonNode options) = (one["labels"].Tensor(), one["args"]!);
        PoolSampler sampler = one["sampler"].Text() switch
        {
            "DualSampler" => new DualSampler(labels) { Shuffle = false, Shuffler = Rotate },
            "TriSampler" => new TriSampler(labels) { Shuffle = false, Shuffler = Rotate },
            var unknown => throw new InvalidDataException($"There is no sampler {unknown}."),
        };
        sampler.With(options, "batch_size", "random_seed");
        int size = (options["batch_size"] ?? options["batch_size_per_task"]).Ints()[0];
        long cellsPerRow = sampler is TriSampler { Mode: TriSamplerMode.Ranking } ? labels.size(1) : 1;
        foreach ((int pass, JsonNode expected) in one.Expected.Items().Index())
        {
            IReadOnlyList<long>[] batches = [.. sampler.Batches(new SamplerRequest(labels.size(0) * cellsPerRow, size, Pass: pass), new Random(0))];
            Assert.Equal(expected["index"].Longs(), batches.SelectMany(batch => batch).Select(index => index / cellsPerRow));
            if (sampler is TriSampler tri)
                Assert.Equal(expected["task_id"].Ints(), batches.SelectMany(batch => Enumerable.Repeat(tri.LabelsOf(batch)[0], cellsPerRow > 1 ? 1 : size)));
        }

        static void Rotate(long[] entries, Random random) => entries.Skip(1).Append(entries[0]).ToArray().CopyTo(entries, 0);
    }
}
