using ScottPlot;
using TrainLoop.Reporting;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

// Inside the namespace, so that TaskGraph means the class and not its sister namespace.
using TrainLoop.TaskGraph;

/// <summary>A GAN learns a ring of eight Gaussians. The optional argument is the path of the plot.</summary>
internal static class GanSample
{
    private const int Modes = 8, Points = 4096, BatchSize = 128, NoiseSize = 8, Width = 64, Rounds = 4000;
    private const double Radius = 2, Spread = 0.1;

    // Real data has 99 % of its points within three standard deviations of a mode, and an eighth at each.
    private const double Near = 3 * Spread, LeastShareNear = 0.7, LeastShareOfMode = 0.25 / Modes;

    public static int Run(string[] args)
    {
        string plot = Path.GetFullPath(args.FirstOrDefault() ?? "gan.png");
        if (args.Length > 1 || !plot.EndsWith(".png", StringComparison.OrdinalIgnoreCase))
        {
            Console.Error.WriteLine("Usage: gan [plot.png]");
            return 2;
        }

        Directory.CreateDirectory(Path.GetDirectoryName(plot)!);
        // Layers this small gain nothing from more threads.
        set_num_threads(1);
        manual_seed(0);
        using Tensor points = Centres()[randint(Modes, [Points])] + (randn(Points, 2) * Spread);
        using var generator = Sequential(Linear(NoiseSize, Width), ReLU(), Linear(Width, Width), ReLU(), Linear(Width, 2));
        using var critic = Sequential(Linear(2, Width), ReLU(), Linear(Width, Width), ReLU(), Linear(Width, 1));
        OptimizerRecipe fast = Optim.Adam(8e-3, beta1: 0.5), slow = Optim.Adam(3e-3, beta1: 0.5);

        using var graph = new TaskGraph();
        var real = graph.Add("real", new DataNode<SupervisedBatch>(new SupervisedDataset(points, points)) { BatchSize = BatchSize }, "d");
        var noise = graph.Add("noise", node => randn([BatchSize, NoiseSize], device: node.Device));

        // The critic sees all points through a blur that fades, so the generator finds the whole ring before it settles on modes.
        Tensor Blurred(Tensor batch) => batch + (randn_like(batch) * (1.3 * Math.Pow(Math.Max(0, 1 - (graph.Training.Steps / (1.9 * Rounds))), 2)));

        // Under "d" the critic learns and the generator is frozen.
        var fake = graph.Add("generator", ModuleNode.Of(generator, () => generator.call(noise.Output)), "d");
        var scores = graph.Add("critic", ModuleNode.Of(critic, () => (Real: critic.call(Blurred(real.Output.Input)), Fake: critic.call(Blurred(fake.Output))), fast, Schedule.Cosine()), "d");
        graph.Add("critic_loss", new LossNode(() => functional.softplus(-scores.Output.Real).mean() + functional.softplus(scores.Output.Fake).mean()), "d");

        // Under "g" it is the other way round. The handle "fake" leads to whichever generator node is selected.
        graph.Add("generator", ModuleNode.Of(generator, () => generator.call(noise.Output), slow, Schedule.Cosine()), "g");
        var verdict = graph.Add("critic", ModuleNode.Of(critic, () => critic.call(Blurred(fake.Output))), "g");
        graph.Add("generator_loss", new LossNode(() => functional.softplus(-verdict.Output).mean()), "g");

        graph.Run(
            [GraphTask.Repeat([GraphTask.Steps(1, tags: ["d"]), GraphTask.Steps(1, tags: ["g"])], Rounds)],
            new GraphRunOptions { LogEvery = 1000, Callbacks = { new Dashboard() } });

        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        Tensor generated = generator.cpu().call(randn(Points, NoiseSize));
        Draw(points, generated, plot);
        (int modes, double shareNear, bool isGood) = Judge(generated);
        Console.WriteLine($"Real and generated points are plotted in {plot}.");
        Console.WriteLine(FormattableString.Invariant($"Modes covered: {modes} of {Modes}. Points near a mode: {shareNear * 100:F1} % (at least {LeastShareNear * 100:F0} % wanted)."));
        return isGood ? 0 : 1;
    }

    /// <summary>A mode is covered if it has at least a quarter of its fair share of the points near it.</summary>
    public static (int Modes, double ShareNear, bool IsGood) Judge(Tensor generated)
    {
        using DisposeScope scope = NewDisposeScope();
        double[] shares = [.. cdist(generated, Centres()).lt(Near).to(ScalarType.Float64).mean([0]).data<double>()];
        int covered = shares.Count(share => share >= LeastShareOfMode);
        return (covered, shares.Sum(), covered == Modes && shares.Sum() >= LeastShareNear);
    }

    private static Tensor Centres()
    {
        Tensor angles = arange(Modes) * (2 * Math.PI / Modes);
        return stack([angles.cos(), angles.sin()], dim: 1) * Radius;
    }

    private static void Draw(Tensor real, Tensor generated, string path)
    {
        using var plot = new Plot();
        foreach ((string name, Tensor points, Color color) in new[] { ("real", real, Colors.SteelBlue), ("generated", generated, Colors.DarkOrange) })
        {
            float[] Axis(int axis) => [.. points.select(1, axis).contiguous().data<float>()];
            var dots = plot.Add.ScatterPoints(Axis(0), Axis(1), color.WithAlpha(0.5));
            (dots.LegendText, dots.MarkerSize) = (name, 3);
        }

        plot.Title("A ring of Gaussians, and what the generator draws");
        plot.Axes.SquareUnits();
        plot.ShowLegend();
        plot.SavePng(path, 640, 640);
    }
}
