using System.Text.Json.Nodes;
using TorchSharp.Modules;

namespace TrainLoop.Auc.Tests;

/// <summary>Runs the cases of losses alone, and of losses with optimizers in a loop.</summary>
internal static class LossCases
{
    public static void Calls(ReferenceCase one)
    {
        object loss = one.BuildLoss(applySigmoid: false);
        Dictionary<string, Parameter> variables = VariablesOf(loss);
        Assign(variables, one["init"]);
        foreach ((JsonNode call, JsonNode expected) in Paired(one["calls"], one.Expected))
        {
            Tensor scores = call["scores"].Tensor().requires_grad_();
            Tensor value = loss switch
            {
                AucLoss auc => auc.Compute(scores, call["labels"].Tensor(), call["index"].Longs(), call["task_id"].Ints()),
                NdcgLoss ndcg => ndcg.Compute(Ranking(call, scores)),
                _ => ((ILoss<SupervisedBatch>)loss).Compute(Scored(scores, call["labels"].Tensor())).mean(),
            };
            value.backward();
            one.Compare(expected["loss"], value.Numbers(), "loss");
            one.Compare(expected["grad"], scores.grad!.Numbers(), "grad");
            foreach ((string name, Parameter variable) in variables)
            {
                Assert.Equal(expected[$"grad_{name}"] is null, variable.grad is null);
                if (variable.grad is { } gradient)
                    one.Compare(expected[$"grad_{name}"], gradient.Numbers(), $"grad_{name}");
                variable.grad = null;
            }

            foreach ((string name, JsonNode? values) in expected["state"]?.AsObject() ?? [])
                one.Compare(values, StateOf((IStateful)loss, name, values.Shape()), name);
        }
    }

    public static void Steps(ReferenceCase one)
    {
        (object loss, Tensor rows, JsonNode[] batches) = (one.BuildLoss(applySigmoid: true), one["x"].Tensor(), one["batches"].Items());
        if (loss is NdcgLoss ndcg)
        {
            Steps(one, ndcg, ndcg, [.. batches.Select(batch => Ranking(batch, rows[batch["items"].Tensor(ScalarType.Int64)]))]);
            return;
        }

        IndexedBatch[] indexed = [.. batches.Select(batch => new IndexedBatch(rows, one["y"].Tensor(), batch["index"].Longs()))];
        int step = 0;
        Func<IReadOnlyList<long>, IReadOnlyList<int>> tasks = _ => batches[step++]["task_id"].Ints();
        loss.GetType().GetProperty(nameof(AucLoss.ActiveLabels))?.SetValue(loss, tasks);
        Steps(one, loss, (loss as AucLoss)?.For<IndexedBatch>(batch => (batch.Output, batch.Target, batch.Rows)) ?? (ILoss<SupervisedBatch>)loss, indexed);
    }

    private static void Steps<TBatch>(ReferenceCase one, object loss, ILoss<TBatch> inLoop, TBatch[] batches)
        where TBatch : SupervisedBatch
    {
        long[] shape = one["init"]!["W"].Shape();
        Linear linear = nn.Linear(shape[1], shape[0], dtype: ScalarType.Float64);
        Dictionary<string, Parameter> weights = new(VariablesOf(loss)) { ["W"] = linear.weight, ["c"] = linear.bias! };
        Assign(weights, one["init"]);
        using var model = new TopLevelModule<TBatch>(linear, batch => batch.Output = linear.call(batch.Input), one.BuildOptimizer(loss as AucMarginLoss));
        var loop = new TrainLoop<TBatch>(Datasets.FromBatches(batches), model) { Losses = { ["tested"] = inLoop } };
        JsonNode[] steps = one.Expected.Items();
        loop.Pipeline.On(LoopEvent.StepEnd, run =>
        {
            foreach ((string name, JsonNode? expected) in steps[run.Progress.Step - 1].AsObject())
                one.Compare(expected, name == "loss" ? [run.Result.Loss] : weights[name].Numbers(), $"{name} of step {run.Progress.Step}");
            if (one["decay"] is { } decay && run.Progress.Step == decay["after_step"].Longs()[0])
                new DecayAtEpochs { Factor = decay["factor"].Flat()[0] }.Apply(run.Optimizer);
        });
        loop.Run();
        Assert.Equal(steps.Length, model.Progress.Step);
    }

    private static IEnumerable<(JsonNode, JsonNode)> Paired(JsonNode? first, JsonNode second)
    {
        Assert.Equal(first.Items().Length, second.Items().Length);
        return first.Items().Zip(second.Items());
    }

    private static Dictionary<string, Parameter> VariablesOf(object loss) =>
        loss is AucMarginLoss margin ? new() { ["a"] = margin.A, ["b"] = margin.B, ["alpha"] = margin.Alpha } : [];

    private static void Assign(Dictionary<string, Parameter> variables, JsonNode? values)
    {
        using IDisposable noGradients = no_grad();
        foreach ((string name, JsonNode? value) in values?.AsObject() ?? [])
            variables[name].copy_(value.Tensor());
    }

    private static RankingBatch Ranking(JsonNode call, Tensor input) => new(input, call["rating"].Tensor())
    {
        Output = input,
        UserId = call["user_id"].Tensor(ScalarType.Int64),
        UserItemId = call["user_item_id"].Tensor(ScalarType.Int64),
        RelevantItems = call["num_pos_items"].Tensor(ScalarType.Int64),
        IdealDcg = call["ideal_dcg"].Tensor(),
    };

    // A loss stores a list per label, as far as it has been used, and some as logarithms.
    private static double[] StateOf(IStateful loss, string name, long[] shape)
    {
        using var state = new StateBag();
        loss.SaveState(state);
        (long labels, long length) = shape switch
        {
            [] => (1, 1),
            [var count] => name is "w" or "r" ? (count, 1) : (1, count),
            _ => (shape[0], shape[1]),
        };
        return [.. Enumerable.Range(0, (int)labels)
            .SelectMany(label => Stored(label).Concat(Enumerable.Repeat(name == "q" ? 1.0 : 0, (int)length)).Take((int)length))];

        double[] Stored(int label) => state.Contains($"{name}/{label}") ? state.GetDoubles($"{name}/{label}")
            : state.Contains($"log_{name}/{label}") ? Array.ConvertAll(state.GetDoubles($"log_{name}/{label}"), Math.Exp) : [];
    }

    private sealed class IndexedBatch(Tensor inputs, Tensor targets, long[] rows) : SupervisedBatch(inputs[tensor(rows)], targets[tensor(rows)])
    {
        public long[] Rows => rows;
    }
}
