using TrainLoop;
using TrainLoop.Callbacks;
using static TorchSharp.torch;

manual_seed(0);
Tensor points = randn(2000, 2);
Tensor labels = points.square().sum(1).gt(1.4).to(ScalarType.Int64); // outside a circle?
var (train, validation) = new SupervisedDataset(points, labels).RandomSplit(heldOut: 0.2);

using var net = nn.Sequential(nn.Linear(2, 32), nn.ReLU(), nn.Linear(32, 2));
using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-2), Schedule.Cosine());
var loop = new TrainLoop<SupervisedBatch>(train, model)
{
    Epochs = 8,
    BatchSize = 64,
    Losses = { ["ce"] = Loss.CrossEntropy() },
    Validation = new EvalLoop<SupervisedBatch>(validation, model)
    {
        Metrics = { ["accuracy"] = Metric.Accuracy() },
    },
    Checkpoints = new CheckpointOptions("runs/circle"), // run again to resume
    Callbacks = { new EarlyStopping("val/accuracy", patience: 3), new CsvLogger("runs/circle/history.csv") },
};
TrainResult result = loop.Run();
if (result.Outcome != RunOutcome.Cancelled)
    Console.WriteLine(result.History["val/accuracy"][^1]);
