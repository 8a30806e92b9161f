using System.Collections.Concurrent;
using System.Diagnostics;
using TrainLoop.Samples;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>The six-decimal values are those of mrfmsim's formulas; the rounder ones are what its own tests expect.</summary>
public class MrfmTests
{
    [Theory]
    [MemberData(nameof(HandlerNames), MemberType = typeof(Fixtures))]
    public void Both_published_cases_hold_under_every_handler(string handler)
    {
        using var folder = new TempFolder();
        Model model = CyclicInversion.Build(Handler(handler, folder));
        (double variance, double force) = Signals(model, MrfmSetup.ColdElectron);
        Close(-79.549090, force, 1e-6);
        Close(-79.231, force, 0.02);
        Close(-6328.0578, variance, 1e-6);

        (variance, force) = Signals(model, MrfmSetup.Protons);
        Close(-476.933641, variance, 1e-6);
        Close(-477.032, variance, 5e-4);
        Assert.Equal(0, force, tolerance: 1e-9);
    }

    [Fact]
    public void The_model_has_ten_nodes_eleven_edges_and_components_in_its_signature()
    {
        Model model = CyclicInversion.Build();
        MrfmSetup setup = MrfmSetup.CoarseProtons;
        var compiled = model.AsDelegate<Func<double, double, double, SpinGrid, double[], SphereMagnet, SpinSample, (double Variance, double Force)>>();

        Assert.Equal((10, 11), (model.Graph.Nodes.Count, model.Graph.Edges.Count));
        Assert.StartsWith("IBMCyclic(B0, df_fm, f_rf, grid, h, magnet, sample)\nreturns: (dF2_spin, dF_spin)", model.Describe());
        Close(-514.406298, compiled(setup.B0, setup.SweepWidth, setup.Frequency, setup.Grid, setup.Height, setup.Magnet, setup.Sample).Variance, 1e-6);
    }

    [Theory]
    [InlineData("f_rf", "B offset,force signal,force variance signal,rel_dpol ibm_cyclic")]
    [InlineData("B0", "B offset,B_tot,force signal,force variance signal,mz_eq,rel_dpol ibm_cyclic")]
    public void A_sweep_recomputes_neither_the_tip_field_nor_its_gradient(string input, string repeated)
    {
        var counter = new Counter();
        Model model = CyclicInversion.Build();
        model = model.Order.Aggregate(model, (counted, name) => counted.WithNode(name, node => node.With(modifiers: [counter])));
        object[] arguments = MrfmSetup.ColdElectron.Arguments();
        int position = model.Signature.IndexOf(input);
        arguments[position] = new[] { (double)arguments[position] * 2, (double)arguments[position] };

        List<double> forces = ((ModelResult)model.Loop(input).Invoke(arguments)!).Get<List<double>>("dF_spin");

        Assert.Equal(repeated.Split(','), counter.Calls.CountBy(name => name).Where(entry => entry.Value == 2).Select(entry => entry.Key).Order(StringComparer.Ordinal));
        Assert.Equal(10 + repeated.Split(',').Length, counter.Calls.Count);
        Assert.Equal(0, forces[0]);
        Close(-79.549090, forces[1], 1e-6);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-12)]
    [InlineData(1e-3)]
    [InlineData(0.31)]
    [InlineData(0.32)]
    [InlineData(-5)]
    [InlineData(1e6)]
    public void The_moment_of_a_spin_one_half_is_a_hyperbolic_tangent_even_near_zero_field(double field)
    {
        const double Gamma = 1.760859708e8, Moment = 1.054571628e-7 * Gamma / 2;

        Close(Moment * Math.Tanh(Moment * field / (13806.504 * 4.2)), CyclicInversion.Moment(field, Gamma, 0.5, 4.2), 1e-6);
    }

    [Fact]
    public void A_grid_point_inside_the_magnet_is_an_error() =>
        Fails<NodeExecutionException>(() => Signals(CyclicInversion.Build(), MrfmSetup.ColdElectron with { Height = [0, 0, -30] }), "Node 'Bz'", "inside the magnet");

    [Fact]
    public void The_sample_runs_without_Graphviz_and_its_record_opens_in_h5py()
    {
        using var folder = new TempFolder();
        ProcessStartInfo start = Program.Child("mrfm");
        (start.WorkingDirectory, start.Environment["PATH"]) = (folder.Root, "");

        (int exitCode, string output, string error) = Outside.Run(start);

        Assert.True(exitCode == 0, error);
        Assert.All(["-79.549090 aN", "-476.933641 aN", "112 MHz", "-514.4 aN", "apt install graphviz"], part => Assert.Contains(part, output));
        Assert.StartsWith("digraph", File.ReadAllText(folder.PathOf("runs/mrfm/graph.dot")));
        Assert.Equal(
            ["(51, 51, 51) mT -514.406298"],
            H5py(folder.PathOf("runs/mrfm/record.h5"), """g = groups[0]; print(g["Bz"].shape, g["Bz"].attrs["unit"], "%.6f" % (39.2 * 64 * g["mz2_eq"][()] * np.sum(g["Bzx"][()] ** 2 * g["rel_dpol"][()])))"""));
    }

    private static (double Variance, double Force) Signals(Model model, MrfmSetup setup)
    {
        var result = (ModelResult)model.Invoke(setup.Arguments())!;
        return ((double)result[0]!, (double)result[1]!);
    }

    private static void Close(double expected, double actual, double relative) => Assert.Equal(expected, actual, Math.Abs(expected) * relative);

    private sealed class Counter : IModifier
    {
        public ConcurrentQueue<string> Calls { get; } = [];

        public Callable Apply(Callable inner) => new(inner.Name, inner.Signature, inner.ReturnType, arguments =>
        {
            Calls.Enqueue(inner.Name);
            return inner.Invoke(arguments);
        });
    }
}
