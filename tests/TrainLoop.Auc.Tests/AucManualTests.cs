using TrainLoop.Models;

namespace TrainLoop.Auc.Tests;

/// <summary>The code of docs/auc.md and docs/models.md.</summary>
public sealed class AucManualTests
{
    [Fact]
    public void One_label()
    {
        (Tensor inputs, Tensor labels) = Rare.Data(300);
        var heldOut = new SupervisedDataset(inputs, labels);
        manual_seed(0);
        var net = new Mlp([4, 32], norm: MlpNorm.None, outputs: 1);

        var loss = new AucMarginLoss();
        using var model = TopLevelModule.Supervised(net, new Pesg(loss) { LearningRate = 0.5 });
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(inputs, labels), model)
        {
            Epochs = 12,
            BatchSize = 64,
            Sampler = new DualSampler(labels),
            Losses = { ["auc"] = loss },
            Validation = new(heldOut, model) { Metrics = { ["auroc"] = Metric.Auroc(), ["auprc"] = AucMetric.Auprc() } },
            Callbacks = { new DecayAtEpochs { Fractions = [0.5, 0.75] } },
        };

        Assert.InRange(loop.Run().History["val/auroc"][^1], 0.95, 1);
        using Predictions predictions = loop.Predict(Split.Validation);
        Assert.Equal([300, 1], predictions.Output.shape);
    }

    [Fact]
    public void Several_labels()
    {
        (Tensor inputs, Tensor labels) = Rare.Data(100, labels: 3);

        var sampler = new TriSampler(labels) { BatchSizePerLabel = 16, LabelsPerRound = 2 };
        var loss = new AveragePrecisionLoss { LabelCount = 3, ActiveLabels = sampler.LabelsOf };

        using var model = TopLevelModule.Supervised(nn.Linear(4, 3), new Soap());
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(inputs, labels), model) { BatchSize = 16, Sampler = sampler, Losses = { ["ap"] = loss } };
        // A block moves only its own label's row of weights.
        loop.Pipeline.On(LoopEvent.BackwardEnd, (run, batch) => Assert.Equal(
            sampler.LabelsOf(batch.Indices), run.Optimizer.Gradients()[0].abs().sum(1).nonzero().Numbers().Select(label => (int)label)));
        loop.Run();
        Assert.Equal(6, model.Progress.Step);
    }

    [Fact]
    public void Another_batch_type()
    {
        ILoss<Visits> loss = new PartialAucDroLoss().For<Visits>(batch => (batch.Risk, batch.Readmitted, batch.PatientNumbers));

        // One pair at equal scores costs 1, and the average starts at 0.
        Assert.Equal(1 / 0.9, loss.Compute(new Visits(Floats(0, 0), Floats(0, 1), [7, 90])).item<float>(), 1e-6);
        Assert.IsType<IStateful>(loss, exactMatch: false);
    }

    [Fact]
    public void Graphs()
    {
        var water = new GraphDatum(
            nodes: new[,] { { 8 }, { 1 }, { 1 } },
            edges: new[,] { { 0, 1 }, { 1, 0 }, { 0, 2 }, { 2, 0 } },
            labels: [1],
            edgeFeatures: new[,] { { 0 }, { 0 }, { 0 }, { 0 } });
        IDataset<GraphBatch> data = Datasets.FromList<GraphDatum, GraphBatch>([water]);

        var net = new GraphNetwork(new(GraphArchitecture.Gine) { Width = 64, NodeCategories = [119], EdgeCategories = [4] });
        using var model = new TopLevelModule<GraphBatch>(net, Optim.Adam());
        var loop = new TrainLoop<GraphBatch>(data, model) { Losses = { ["ce"] = Loss.BinaryCrossEntropy() } };

        Assert.InRange(loop.Run().History["train/ce"][0], 0.01, 10);
        using Predictions predictions = loop.Predict(Split.Train);
        Assert.Equal([1, 1], predictions.Output.shape);
    }

    private sealed class Visits(Tensor risk, Tensor readmitted, long[] patientNumbers) : MiniBatch
    {
        public Tensor Risk => risk;

        public Tensor Readmitted => readmitted;

        public long[] PatientNumbers => patientNumbers;
    }
}
