namespace TrainLoop.Auc;

/// <summary>
/// A running number per label and sample, in main memory and double precision. It grows with the indices that it meets, so a
/// loss need not be told the size of the dataset. A number per label alone is kept under index 0.
/// </summary>
internal sealed class Estimates(string name, double initial = 0)
{
    private readonly List<double[]> _labels = [];

    public double this[int label]
    {
        get => Read(label, [0])[0];
        set => Write(label, [0], [value]);
    }

    public double[] Read(int label, long[] ids)
    {
        double[] stored = Covering(label, ids);
        return Array.ConvertAll(ids, id => stored[id]);
    }

    /// <summary>A repeated index keeps its last value. NaN is not stored, so that a step that is skipped for it leaves no trace.</summary>
    public void Write(int label, long[] ids, double[] values)
    {
        double[] stored = Covering(label, ids);
        foreach ((long id, double value) in ids.Zip(values).Where(entry => !double.IsNaN(entry.Second)))
            stored[id] = value;
    }

    /// <summary>Works out every row's value from the stored one, writes them all, and returns what is then stored.</summary>
    public double[] Update(int label, long[] ids, Func<double, int, double> next)
    {
        Write(label, ids, [.. Read(label, ids).Select(next)]);
        return Read(label, ids);
    }

    /// <summary>A moving average in which <paramref name="gamma"/> weights the new value.</summary>
    public double[] Average(int label, long[] ids, double gamma, double[] fresh) => Update(label, ids, (old, row) => ((1 - gamma) * old) + (gamma * fresh[row]));

    /// <summary>The same for numbers that are stored and given as logarithms, and so cannot overflow.</summary>
    public double[] AverageLogs(int label, long[] ids, double gamma, double[] fresh) =>
        Update(label, ids, (old, row) => LogSumExp([Math.Log(1 - gamma) + old, Math.Log(gamma) + fresh[row]]));

    public static double LogSumExp(double[] logs)
    {
        double largest = logs.Max();
        return largest + Math.Log(logs.Sum(log => Math.Exp(log - largest)));
    }

    public void SaveState(StateBag state)
    {
        foreach ((int label, double[] values) in _labels.Index())
            state.SetDoubles(KeyOf(label), values);
    }

    public void LoadState(StateBag state)
    {
        _labels.Clear();
        while (state.Contains(KeyOf(_labels.Count)))
            _labels.Add(state.GetDoubles(KeyOf(_labels.Count)));
    }

    private string KeyOf(int label) => Invariant($"{name}/{label}");

    private double[] Covering(int label, long[] ids)
    {
        (long first, long last) = (ids.Min(), ids.Max());
        if (first < 0 || last >= Array.MaxLength)
        {
            throw new InvalidOperationException(Invariant(
                $"The batch has the index {(first < 0 ? first : last)}, under which the loss cannot keep its estimates. Number the samples from 0."));
        }

        while (_labels.Count <= label)
            _labels.Add([]);
        double[] stored = _labels[label];
        if (last < stored.Length)
            return stored;
        double[] longer = new double[Math.Min(Array.MaxLength, last + 1 + (last / 8))];
        Array.Fill(longer, initial);
        stored.CopyTo(longer, 0);
        return _labels[label] = longer;
    }
}
