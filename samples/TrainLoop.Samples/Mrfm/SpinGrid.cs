using TrainLoop.Units;

namespace TrainLoop.Samples;

/// <summary>A box of evenly spaced points. The last two properties are named like the model inputs that they supply.</summary>
internal sealed record SpinGrid(
    int Points,
    [property: Unit("nm")] double[] Step,
    [property: Unit("nm")] double[] Centre)
{
    /// <summary>The coordinates along x, y and z.</summary>
    public double[][] grid_array =>
        [.. Step.Zip(Centre, (step, centre) => Enumerable.Range(0, Points).Select(i => centre + (i - (Points - 1) / 2.0) * step).ToArray())];

    [Unit("nm^3")]
    public double grid_voxel => Step[0] * Step[1] * Step[2];
}
