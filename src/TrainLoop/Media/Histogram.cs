namespace TrainLoop.Media;

/// <summary>How some numbers are spread, such as a layer's gradients. It is sent and taken like a <see cref="MediaItem"/>.</summary>
/// <param name="Name">What it is filed under, such as <c>gradients/fc.weight</c>.</param>
/// <param name="Minimum">The lower edge of the first bin.</param>
/// <param name="Maximum">The upper edge of the last.</param>
/// <param name="Counts">The numbers in each bin; all bins are equally wide.</param>
/// <param name="Sum">The sum of the numbers.</param>
/// <param name="SumOfSquares">The sum of their squares.</param>
public sealed record Histogram(string Name, double Minimum, double Maximum, IReadOnlyList<long> Counts, double Sum, double SumOfSquares);
