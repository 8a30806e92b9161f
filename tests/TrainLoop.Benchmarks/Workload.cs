using TorchSharp.Modules;
using static TorchSharp.torch.nn;

namespace TrainLoop.Benchmarks;

/// <summary>A model, how it is run, and how much faster than the tutorial loop TrainLoop must be on it.</summary>
internal sealed record Workload(string Name, int Threads, int WarmUpSteps, int TimedSteps, double SpeedUpTarget, Func<Module<Tensor, Tensor>> Build)
{
    public const int BatchSize = 64, Turns = 20;

    public static Workload[] All { get; } =
    [
        new("mlp", 1, 900, 1800, 2, () => Sequential(Flatten(), Linear(784, 256), ReLU(), Linear(256, 128), ReLU(), Linear(128, 10))),
        new("blocks", 1, 300, 600, 2, NarrowBlocks),
        new("cnn", 2, 100, 200, 1, () => Sequential(
            Conv2d(1, 16, 3, padding: 1), BatchNorm2d(16), ReLU(), MaxPool2d(2),
            Conv2d(16, 32, 3, padding: 1), BatchNorm2d(32), ReLU(), MaxPool2d(2),
            Flatten(), Linear(32 * 7 * 7, 10))),
    ];

    public static Workload Named(string name) => Array.Find(All, workload => workload.Name == name)
        ?? throw new ArgumentException($"There is no benchmark called '{name}'. Use save, {string.Join(", ", All.Select(workload => workload.Name))}.");

    private static Sequential NarrowBlocks() =>
        Sequential([Flatten(), Linear(784, 64), .. Enumerable.Range(0, 24).Select(_ => new Block()), Linear(64, 10)]);

    private sealed class Block : Module<Tensor, Tensor>
    {
        private readonly LayerNorm _norm = LayerNorm(64);
        private readonly Linear _linear = Linear(64, 64);

        public Block()
            : base(nameof(Block)) => RegisterComponents();

        public override Tensor forward(Tensor input) => input + functional.relu(_linear.call(_norm.call(input)));
    }
}
