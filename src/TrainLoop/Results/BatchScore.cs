namespace TrainLoop;

/// <summary>One part of a batch's loss: its mean over <paramref name="Items"/>, which are of the kind <paramref name="Kind"/>.</summary>
/// <param name="Name">The key in the history.</param>
/// <param name="Value">The mean as a number.</param>
/// <param name="Weight">The factor in the total.</param>
/// <param name="Items">What the mean is over.</param>
/// <param name="Kind">The index of the loop's loss, or <see cref="Samples"/> for a term that is added on the way.</param>
internal record LossPart(string Name, Reading Value, double Weight, long Items, int Kind)
{
    public const int Samples = -1;

    /// <summary>Where a step counts the items: 0 for samples, and then one place for each loss.</summary>
    public int Slot => Kind + 1;
}

/// <summary>
/// A part with its graph, and so valid only while the batch is. The root is the mean or, with <see cref="RootGradient"/>, what that was computed from.
/// </summary>
internal sealed record LossTerm(string Name, Tensor Root, Reading Value, double Weight, long Items, int Kind) : LossPart(Name, Value, Weight, Items, Kind)
{
    public Tensor? RootGradient { get; init; }

    /// <summary>A scalar with the mean's gradient.</summary>
    public Tensor Differentiable() => RootGradient is null ? Root : Root.mul(RootGradient).sum();

    /// <summary>A scalar with the mean's gradient and its value.</summary>
    public Tensor Exact()
    {
        Tensor carrier = Differentiable();
        return RootGradient is null ? carrier : carrier.Plus(carrier.detach(), -1).Plus(Value.Value);
    }

    public static LossTerm Of(string name, Tensor values, double weight, long items, int kind)
    {
        Tensor mean = values.dim() == 0 ? values : values.mean();
        return new LossTerm(name, mean, Reading.MeanOf(mean), weight, items, kind);
    }
}

/// <summary>The numbers that one batch produced.</summary>
internal sealed class BatchScore
{
    private LossPart[]? _received;

    public long Samples { get; set; }

    /// <summary>Whether the samples have been counted already, in another optimizer's turn.</summary>
    public bool IsRepeat { get; set; }

    public List<LossTerm> Terms { get; } = [];

    /// <summary>The terms' numbers, which are all that comes from another rank.</summary>
    public IReadOnlyList<LossPart> Parts => _received ?? (IReadOnlyList<LossPart>)Terms;

    public List<(string Name, Reading Mean, long Items)> Metrics { get; } = [];

    /// <summary>Whether terms may still be added.</summary>
    public bool IsOpen { get; set; } = true;

    /// <summary>The scores of all ranks, in rank order.</summary>
    public static List<BatchScore> Gather(IProcessGroup world, List<BatchScore> own)
    {
        if (world.Size == 1)
            return own;
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        own.ForEach(score => score.Write(writer));
        using var reader = new BinaryReader(new MemoryStream(world.Gather<byte>(bytes.ToArray(), "the step's losses")));
        List<BatchScore> all = [];
        while (reader.BaseStream.Position < reader.BaseStream.Length)
            all.Add(Read(reader));
        return all;
    }

    private static BatchScore Read(BinaryReader reader)
    {
        T[] Several<T>(Func<string, Reading, long, T> create) => [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => create(reader.ReadString(), new Reading(reader.ReadDouble()), reader.ReadInt64()))];
        var score = new BatchScore { Samples = reader.ReadInt64(), IsRepeat = reader.ReadBoolean() };
        score._received = Several((name, value, items) => new LossPart(name, value, reader.ReadDouble(), items, reader.ReadInt32()));
        score.Metrics.AddRange(Several((name, mean, items) => (name, mean, items)));
        return score;
    }

    private void Write(BinaryWriter writer)
    {
        void Mean(string name, Reading mean, long items)
        {
            writer.Write(name);
            writer.Write(mean.Value);
            writer.Write(items);
        }

        writer.Write(Samples);
        writer.Write(IsRepeat);
        writer.Write(Terms.Count);
        foreach (LossTerm term in Terms)
        {
            Mean(term.Name, term.Value, term.Items);
            writer.Write(term.Weight);
            writer.Write(term.Kind);
        }

        writer.Write(Metrics.Count);
        Metrics.ForEach(metric => Mean(metric.Name, metric.Mean, metric.Items));
    }
}
