using TrainLoop.ModelGraph;
using TrainLoop.Units;

namespace TrainLoop.Samples;

/// <summary>Runs the cyclic inversion experiment, sweeps its radio frequency, records a call and draws the graph.</summary>
internal static class MrfmSample
{
    private static readonly MrfmUnitRegistry Units = MrfmUnitRegistry.Default;

    public static int Run(string[] args)
    {
        if (args is [_, _, ..] or [['-', ..] or ""])
        {
            Console.Error.WriteLine("Usage: mrfm [output folder]   (runs/mrfm by default)");
            return 2;
        }

        string folder = args is [var given] ? given : Path.Combine("runs", "mrfm");
        Directory.CreateDirectory(folder);

        Model model = CyclicInversion.Build();
        Console.WriteLine($"{model}\n");
        Report("One cold electron, force", model, MrfmSetup.ColdElectron, "dF_spin");
        Console.WriteLine($"\n{DeclaredUnits.Describe(MrfmSetup.Protons.Magnet)}\n{DeclaredUnits.Describe(MrfmSetup.Protons.Sample)}");
        Report("Protons, force variance", model, MrfmSetup.Protons, "dF2_spin");
        Sweep(model);

        string record = Path.Combine(folder, "record.h5");
        Report("\nProtons on the coarse grid", model.With(handler: new H5Handler(record)), MrfmSetup.CoarseProtons, "dF2_spin");
        Console.WriteLine($"Added every intermediate of that call to {record}");
        Draw(model, folder);
        return 0;
    }

    private static void Report(string title, Model model, MrfmSetup setup, string output)
    {
        var result = (ModelResult)model.Invoke(setup.Arguments())!;
        Console.WriteLine($"{title}: {Units.FromBase(result.Get<double>(output), model.ReturnUnits[output]).ToString("F6")}");
    }

    private static void Sweep(Model model)
    {
        PhysicalQuantityArray frequencies = Units.Quantity([111, 112, 113, 114, 115, 116, 117, 118, 119], "MHz");
        MrfmSetup setup = MrfmSetup.CoarseProtons;
        var result = (ModelResult)model.Loop("f_rf")
            .Invoke(setup.B0, setup.SweepWidth, frequencies.ToBaseMagnitudes(), setup.Grid, setup.Height, setup.Magnet, setup.Sample)!;

        Console.WriteLine("\nSweep of the radio frequency on a coarse grid; the tip's field is computed once:");
        foreach ((PhysicalQuantity frequency, double signal) in frequencies.Zip(result.Get<List<double>>("dF2_spin")))
            Console.WriteLine($"  {frequency} {Units.FromBase(signal, model.ReturnUnits["dF2_spin"]).ToString("F1"),15}");
    }

    private static void Draw(Model model, string folder)
    {
        string source = Path.Combine(folder, "graph.dot"), picture = Path.Combine(folder, "graph.svg");
        model.Export(source);
        try
        {
            model.Export(picture);
            Console.WriteLine($"Drew the graph to {picture}");
        }
        catch (GraphvizException error)
        {
            Console.WriteLine($"Wrote the graph to {source} only. {error.Message}");
        }
    }
}
