using System.ComponentModel;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using TrainLoop.ModelGraph;
using static TrainLoop.Units.MrfmConstants.Base;
using TipField = System.Func<double, double, double, double>;

namespace TrainLoop.Samples;

/// <summary>
/// The IBM cyclic inversion experiment of magnetic resonance force microscopy, as mrfmsim models it: a radio sweep inverts
/// the spins in a thin slice under a magnetic tip. All numbers are in the MRFM base units: nm, µg, s, µA and K.
/// </summary>
internal static class CyclicInversion
{
    public static Model Build(IModelHandler? handler = null)
    {
        var graph = new Graph("IBMCyclic_graph");
        graph.AddNodes(
            new Node("Bz", OnGrid, ["Bz_method", "grid_array", "h"], "Bz", outputUnit: "mT", doc: "The tip's field."),
            new Node("Bzx", OnGrid, ["Bzx_method", "grid_array", "h"], "Bzx", outputUnit: "mT/nm", doc: "The gradient of the tip's field."),
            new Node("mz2_eq", MomentVariance, output: "mz2_eq", outputUnit: "aN^2*nm^2/mT^2"),
            new Node("B_tot", TotalField, output: "B_tot", outputUnit: "mT"),
            new Node("Bzx squared", (double[,,] Bzx) => Map(Bzx, g => g * g), output: "Bzx2", outputUnit: "mT^2/nm^2"),
            new Node("mz_eq", MeanMoment, output: "mz_eq", outputUnit: "aN*nm/mT"),
            new Node("B offset", Offset, output: "B_offset", outputUnit: "mT"),
            new Node("rel_dpol ibm_cyclic", Inversion, output: "rel_dpol"),
            new Node("force signal", Force, output: "dF_spin", outputUnit: "aN"),
            new Node("force variance signal", ForceVariance, output: "dF2_spin", outputUnit: "aN^2"));
        graph.Connect();

        var components = new Dictionary<string, IReadOnlyList<string>>
        {
            ["magnet"] = ["Bz_method", "Bzx_method"],
            ["sample"] = ["J", "Gamma", "spin_density", "temperature"],
            ["grid"] = ["grid_array", "grid_voxel"],
        };
        return new Model("IBMCyclic", graph, handler, components: components, doc: "The force on a magnetic tip from cyclic inversion of spins.");
    }

    /// <summary>The Brillouin function of u = ħγB/kT, scaled to a moment.</summary>
    public static double Moment(double field, double gamma, double spin, double temperature)
    {
        double u = ReducedPlanck * gamma * field / (Boltzmann * temperature);

        // Near zero the two hyperbolic cotangents cancel each other's digits.
        return ReducedPlanck * gamma * (Math.Abs(u) < 1e-4
            ? u * spin * (spin + 1) / 3
            : (spin + 0.5) / Math.Tanh((spin + 0.5) * u) - 0.5 / Math.Tanh(u / 2));
    }

    private static double[,,] OnGrid(TipField field, double[][] axes, double[] h)
    {
        (double[] x, double[] y, double[] z) = (axes[0], axes[1], axes[2]);
        var values = new double[x.Length, y.Length, z.Length];
        for (int i = 0; i < x.Length; i++)
        {
            for (int j = 0; j < y.Length; j++)
            {
                for (int k = 0; k < z.Length; k++)
                    values[i, j, k] = field(x[i] - h[0], y[j] - h[1], z[k] - h[2]);
            }
        }

        return values;
    }

    [Description("The variance of one spin's moment.")]
    private static double MomentVariance(double Gamma, double J) => Math.Pow(ReducedPlanck * Gamma, 2) * J * (J + 1) / 3;

    [Description("The applied field plus the tip's.")]
    private static double[,,] TotalField(double[,,] Bz, double B0) => Map(Bz, b => B0 + b);

    [Description("One spin's mean moment at equilibrium.")]
    private static double[,,] MeanMoment(double[,,] B_tot, double Gamma, double J, double temperature) =>
        Map(B_tot, field => Moment(field, Gamma, J, temperature));

    [Description("The distance from resonance.")]
    private static double[,,] Offset(double[,,] B_tot, double f_rf, double Gamma) => Map(B_tot, field => field - 2 * Math.PI * f_rf / Gamma);

    [Description("The change of polarisation in the slice.")]
    private static double[,,] Inversion(double[,,] B_offset, double df_fm, double Gamma) => Map(B_offset, offset =>
    {
        double phase = Gamma * offset / (2 * df_fm);
        return Math.Abs(phase) < Math.PI / 2 ? -Math.Pow(Math.Cos(phase), 2) : 0;
    });

    [Description("The change of the mean force.")]
    private static double Force(double[,,] Bzx, double[,,] rel_dpol, double[,,] mz_eq, double spin_density, double grid_voxel)
    {
        Span<double> gradient = Flat(Bzx), change = Flat(rel_dpol), moment = Flat(mz_eq);
        double sum = 0;
        for (int i = 0; i < gradient.Length; i++)
            sum += gradient[i] * change[i] * moment[i];
        return spin_density * grid_voxel * sum;
    }

    [Description("The change of the force's variance.")]
    private static double ForceVariance(double[,,] Bzx2, double[,,] rel_dpol, double mz2_eq, double spin_density, double grid_voxel)
    {
        Span<double> squared = Flat(Bzx2), change = Flat(rel_dpol);
        double sum = 0;
        for (int i = 0; i < squared.Length; i++)
            sum += squared[i] * change[i];
        return spin_density * grid_voxel * mz2_eq * sum;
    }

    private static double[,,] Map(double[,,] values, Func<double, double> function)
    {
        var mapped = (double[,,])values.Clone();
        foreach (ref double value in Flat(mapped))
            value = function(value);
        return mapped;
    }

    private static Span<double> Flat(double[,,] values) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<byte, double>(ref MemoryMarshal.GetArrayDataReference(values)), values.Length);
}
