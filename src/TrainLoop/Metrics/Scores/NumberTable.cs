using System.Runtime.CompilerServices;

namespace TrainLoop.Scores;

/// <summary>
/// Truth or predictions for a whole set, read-only, with a row for each sample. Arrays, collection expressions and tensors
/// convert to it by themselves.
/// </summary>
[CollectionBuilder(typeof(NumberTable), nameof(Of))]
public sealed class NumberTable
{
    private readonly ReadOnlyMemory<double> _values;

    /// <summary>A view of numbers that lie row after row. They are not copied.</summary>
    public NumberTable(ReadOnlyMemory<double> values, int columns = 1)
        : this(values, [values.Length / Require.Positive(columns), columns], areLogits: false)
    {
        if (values.Length % columns != 0)
            throw new ArgumentException(Invariant($"{values.Length} values do not fill rows of {columns} columns. Correct the number of columns."), nameof(columns));
    }

    internal NumberTable(ReadOnlyMemory<double> values, long[] shape, bool areLogits)
    {
        (_values, Shape, AreLogits) = (values, shape, areLogits);
        (Rows, Columns) = (shape is [long rows, ..] ? (int)rows : 1, (int)shape.Skip(1).Aggregate(1L, (product, length) => product * length));
    }

    /// <summary>The number of samples.</summary>
    public int Rows { get; }

    /// <summary>The numbers in a row. A tensor's axes after the first make one row.</summary>
    public int Columns { get; }

    /// <summary>Whether the numbers are logits, as a model's output in a loop is, and not probabilities.</summary>
    public bool AreLogits { get; }

    /// <summary>All numbers, row after row.</summary>
    public ReadOnlySpan<double> Values => _values.Span;

    internal long[] Shape { get; }

    /// <summary>What the numbers were before they became doubles.</summary>
    internal ScalarType Type { get; private init; } = ScalarType.Float64;

    /// <summary>One column.</summary>
    public static implicit operator NumberTable(double[] values) => new(values ?? throw new ArgumentNullException(nameof(values)));

    /// <summary>One column.</summary>
    public static implicit operator NumberTable(float[] values) => new(Array.ConvertAll(values, value => (double)value)) { Type = ScalarType.Float32 };

    /// <summary>One column.</summary>
    public static implicit operator NumberTable(int[] values) => Array.ConvertAll(values, value => (double)value);

    /// <summary>One column.</summary>
    public static implicit operator NumberTable(long[] values) => Array.ConvertAll(values, value => (double)value);

    /// <summary>One column, with 1 for true.</summary>
    public static implicit operator NumberTable(bool[] values) => Array.ConvertAll(values, value => value ? 1.0 : 0);

    /// <summary>Rows and columns.</summary>
    public static implicit operator NumberTable(double[,] values) => new(values.Cast<double>().ToArray(), [values.GetLength(0), values.GetLength(1)], areLogits: false);

    /// <summary>Rows and columns.</summary>
    public static implicit operator NumberTable(float[,] values) =>
        new(values.Cast<float>().Select(value => (double)value).ToArray(), [values.GetLength(0), values.GetLength(1)], areLogits: false) { Type = ScalarType.Float32 };

    /// <summary>A copy of a tensor of any number type, on any device.</summary>
    public static implicit operator NumberTable(Tensor values)
    {
        ArgumentNullException.ThrowIfNull(values);
        using DisposeScope scope = NewDisposeScope();
        return new(values.detach().cpu().to(ScalarType.Float64).contiguous().Elements<double>().ToArray(), values.shape, areLogits: false) { Type = values.dtype };
    }

    /// <summary>One column, copied.</summary>
    public static NumberTable Of(ReadOnlySpan<double> values) => values.ToArray();

    /// <summary>The same numbers, marked as logits.</summary>
    public NumberTable AsLogits() => new(_values, Shape, areLogits: true) { Type = Type };

    /// <summary>One sample's numbers.</summary>
    public ReadOnlySpan<double> Row(int row) => Values.Slice(row * Columns, Columns);

    /// <summary>A copy of one column.</summary>
    public double[] Column(int column)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(column);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(column, Columns);
        ReadOnlySpan<double> values = Values;
        double[] copy = new double[Rows];
        for (int row = 0; row < copy.Length; row++)
            copy[row] = values[(row * Columns) + column];
        return copy;
    }

    /// <summary>Goes through <see cref="Values"/>.</summary>
    public ReadOnlySpan<double>.Enumerator GetEnumerator() => Values.GetEnumerator();

    internal static void RequirePair(NumberTable truth, NumberTable predictions, string user)
    {
        ArgumentNullException.ThrowIfNull(truth);
        ArgumentNullException.ThrowIfNull(predictions);
        RequirePair(truth.Values.IsEmpty ? 0 : truth.Rows, predictions.Values.IsEmpty ? 0 : predictions.Rows, user);
    }

    internal static void RequirePair(int truths, int predictions, string user)
    {
        if (truths != predictions || truths == 0)
            throw new ArgumentException(Invariant($"{user} got the truth for {truths} samples and predictions for {predictions}. Give it both for the same samples, at least one."));
    }

    internal NumberTable With(ReadOnlyMemory<double> values, int columns) => new(values, [values.Length / columns, columns], AreLogits);

    internal NumberTable WithColumns(int columns) => With(_values, columns);

    /// <summary>A row for each position on the other axes, with one axis as the columns.</summary>
    internal NumberTable Along(int axis)
    {
        int columns = (int)Shape[axis], inner = (int)Shape.Skip(axis + 1).Aggregate(1L, (product, length) => product * length);
        if (inner == 1 || columns == 1)
            return WithColumns(columns);
        ReadOnlySpan<double> values = Values;
        double[] moved = new double[values.Length];
        for (int i = 0; i < values.Length; i++)
            moved[(((i / (columns * inner) * inner) + (i % inner)) * columns) + (i / inner % columns)] = values[i];
        return With(moved, columns);
    }

    internal Tensor ToTensor(ScalarType type) => tensor(_values.ToArray()).reshape(Shape is [long rows, 1] ? [rows] : Shape).to(type);
}
