using TorchSharp.Modules;
using TrainLoop.Samples;
using static TorchSharp.torch.nn;

namespace TrainLoop.Benchmarks;

/// <summary>A model for Fashion-MNIST, how it is run, and how much faster than the tutorial loop TrainLoop must be on it.</summary>
internal sealed record Workload(string Name, int Threads, int WarmUpSteps, int TimedSteps, double SpeedUpTarget, Func<Module<Tensor, Tensor>> Build)
{
    public const int BatchSize = 64, TurnCount = 20;

    public static Workload Mlp { get; } = new("mlp", 1, 900, 1800, 2.2, () => Sequential(Flatten(), Linear(784, 256), ReLU(), Linear(256, 128), ReLU(), Linear(128, 10)));

    public static Workload Blocks { get; } = new("blocks", 1, 300, 600, 2.2, () => Sequential([Flatten(), Linear(784, 64), .. Enumerable.Range(0, 24).Select(_ => new Block()), Linear(64, 10)]));

    public static Workload Cnn { get; } = new("cnn", 2, 100, 200, 1, () => Sequential(
        Conv2d(1, 16, 3, padding: 1), BatchNorm2d(16), ReLU(), MaxPool2d(2),
        Conv2d(16, 32, 3, padding: 1), BatchNorm2d(32), ReLU(), MaxPool2d(2),
        Flatten(), Linear(32 * 7 * 7, 10)));

    public static Workload Transformer { get; } = new("transformer", 2, 100, 200, 1, () => new RowTransformer());

    public static Workload Large { get; } = new("large", 2, 20, 60, 1, () => Sequential(Flatten(), Linear(784, 4608), ReLU(), Linear(4608, 4608), ReLU(), Linear(4608, 10)));

    // A rank that is bound to one core compiles late, and on that core, so these warm up for long.
    public static Workload[] ForRanks { get; } =
    [
        new("ranks", 1, 160, 80, 1, RecipeNetwork.Build),
        Cnn with { Name = "ranks-small", Threads = 1, WarmUpSteps = 1000, TimedSteps = 600 },
    ];

    public static Workload[] Usual { get; } = [Mlp, Blocks, Cnn];

    public static Workload[] All { get; } = [.. Usual, Transformer, Large];

    public static string DataFolder => Environment.GetEnvironmentVariable("FASHION_MNIST") ?? FashionMnist.DefaultFolder;

    public static Workload Named(string name) => All.Concat(ForRanks).Single(workload => workload.Name == name);

    public static (Tensor Images, Tensor Labels) LoadData(string part = "train")
    {
        try
        {
            return FashionMnist.Load(DataFolder, part);
        }
        catch (InvalidDataException error)
        {
            throw new InvalidDataException($"{error.Message} Install dataset-fashion-mnist, or set FASHION_MNIST to a folder with its files.", error);
        }
    }

    private sealed class Block : Module<Tensor, Tensor>
    {
        private readonly LayerNorm _norm = LayerNorm(64);
        private readonly Linear _linear = Linear(64, 64);

        public Block()
            : base(nameof(Block)) => RegisterComponents();

        public override Tensor forward(Tensor input) => input + functional.relu(_linear.call(_norm.call(input)));
    }

    /// <summary>Reads an image as a sequence of its rows.</summary>
    private sealed class RowTransformer : Module<Tensor, Tensor>
    {
        private const int Side = 28, Width = 64;

        private readonly Linear _embed = Linear(Side, Width), _head = Linear(Width, 10);
        private readonly Parameter _positions = Parameter(randn(Side, 1, Width) * 0.1f);
        private readonly ModuleList<TransformerEncoderLayer> _layers = ModuleList([.. Enumerable.Range(0, 2).Select(_ => TransformerEncoderLayer(Width, 4, 4 * Width, dropout: 0))]);

        public RowTransformer()
            : base(nameof(RowTransformer)) => RegisterComponents();

        public override Tensor forward(Tensor input) =>
            _head.call(_layers.Aggregate(_embed.call(input.view(-1, Side, Side).transpose(0, 1)) + _positions, (rows, layer) => layer.call(rows)).mean([0]));
    }
}
