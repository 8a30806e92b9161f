namespace TrainLoop.Trainer;

/// <summary>A loss or an optimizer, as a configuration knows it.</summary>
public sealed record MethodPart
{
    private readonly Func<object?, object> _create;

    internal MethodPart(string name, Func<object?, object> create, string[] keys, SearchDimension[] space)
    {
        (Name, _create, Keys) = (name, create, keys);
        object plain = create(null);
        Space = Array.ConvertAll(space, dimension => dimension with { Default = Binder.Show(plain, dimension.Key) });
    }

    /// <summary>Its name.</summary>
    public string Name { get; internal init; }

    /// <summary>The keys of its <c>loss_kwargs</c> or <c>optimizer_kwargs</c>.</summary>
    public IReadOnlyList<string> Keys { get; }

    /// <summary>What a search draws for it.</summary>
    public IReadOnlyList<SearchDimension> Space { get; }

    internal string? MultiLabelName { get; init; }

    internal string[] Aliases { get; init; } = [];

    internal string[] Modes { get; init; } = [];

    internal IEnumerable<string> Names => [Name, .. Aliases, .. MultiLabelName is null ? [] : new[] { MultiLabelName }];

    /// <param name="options">The user's keys.</param>
    /// <param name="argument">What its constructor needs.</param>
    /// <param name="otherKeys">Keys that are allowed, but are no business of the object's.</param>
    internal object Create(Setting options, object? argument, params string[] otherKeys)
    {
        object made = _create(argument);
        foreach (string key in options.Allow([.. Keys, .. otherKeys]).Keys.Intersect(Keys).Where(key => options[key].HasValue))
            Binder.Bind(made, key, options[key]);
        return made;
    }
}

/// <summary>The values that a search tries for one key: a range, or else <see cref="Choices"/>. Single values are written as in YAML.</summary>
/// <param name="Key">The key, such as <c>lr</c>.</param>
public sealed record SearchDimension(string Key)
{
    /// <summary>The value outside a search.</summary>
    public string Default { get; init; } = "";

    /// <summary>The choices; none for a range.</summary>
    public IReadOnlyList<string> Choices { get; init; } = [];

    /// <summary>The range's lower end.</summary>
    public double Low { get; init; }

    /// <summary>The range's upper end.</summary>
    public double High { get; init; }

    /// <summary>Whether the logarithm is uniform, rather than the value.</summary>
    public bool IsLog { get; init; }

    /// <summary>Never the lower end, since a rate of 0 is no rate.</summary>
    internal string Draw(Random random)
    {
        if (Choices.Count > 0)
            return Choices[random.Next(Choices.Count)];
        double share = 1 - random.NextDouble();
        return Invariant($"{(IsLog ? Low * Math.Pow(High / Low, share) : Low + ((High - Low) * share)):G4}");
    }
}
