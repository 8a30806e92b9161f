namespace TrainLoop;

/// <summary>Named numbers, texts and tensors: what a part of a run saves of itself. It holds copies, and data only.</summary>
public sealed class StateBag : IDisposable
{
    private readonly OrderedDictionary<string, object> _values;
    private readonly string _prefix;

    /// <summary>An empty bag.</summary>
    public StateBag()
        : this(new OrderedDictionary<string, object>(StringComparer.Ordinal), "")
    {
    }

    private StateBag(OrderedDictionary<string, object> values, string prefix) => (_values, _prefix) = (values, prefix);

    /// <summary>The names of the values, those of sections as <c>section/name</c>.</summary>
    public IReadOnlyList<string> Names => [.. Entries.Select(entry => entry.Name)];

    internal IEnumerable<(string Name, object Value)> Entries =>
        _values.Where(entry => entry.Key.StartsWith(_prefix, StringComparison.Ordinal)).Select(entry => (entry.Key[_prefix.Length..], entry.Value));

    /// <summary>A view of the values whose names start with <c>name/</c>, for a part that saves itself.</summary>
    public StateBag Section(string name) => new(_values, $"{_prefix}{name}/");

    /// <summary>Whether a value has the name.</summary>
    public bool Contains(string name) => _values.ContainsKey(_prefix + name);

    /// <summary>Stores a whole number.</summary>
    public void Set(string name, long value) => Put(name, value);

    /// <summary>Stores a number, exactly; NaN and infinities too.</summary>
    public void Set(string name, double value) => Put(name, value);

    /// <summary>Stores a truth value.</summary>
    public void Set(string name, bool value) => Put(name, value);

    /// <summary>Stores a text.</summary>
    public void Set(string name, string value) => Put(name, value ?? throw new ArgumentNullException(nameof(value)));

    /// <summary>Stores a copy of a tensor, in main memory.</summary>
    public void Set(string name, Tensor value)
    {
        ArgumentNullException.ThrowIfNull(value);
        using DisposeScope scope = NewDisposeScope();
        Put(name, scope.Detach(empty(value.shape, value.dtype, CPU).copy_(value.detach())));
    }

    /// <summary>Stores a copy of a list of numbers.</summary>
    public void SetDoubles(string name, ReadOnlySpan<double> values) => PutList(name, values, ScalarType.Float64);

    /// <summary>Stores a copy of a list of whole numbers.</summary>
    public void SetInt64s(string name, ReadOnlySpan<long> values) => PutList(name, values, ScalarType.Int64);

    /// <summary>Stores a copy of some bytes.</summary>
    public void SetBytes(string name, ReadOnlySpan<byte> values) => PutList(name, values, ScalarType.Byte);

    /// <summary>Reads a whole number.</summary>
    public long GetInt64(string name) => Get<long>(name);

    /// <summary>Reads a whole number that fits 32 bits.</summary>
    public int GetInt32(string name) => checked((int)Get<long>(name));

    /// <summary>Reads a number.</summary>
    public double GetDouble(string name) => _values.GetValueOrDefault(_prefix + name) is long whole ? whole : Get<double>(name);

    /// <summary>Reads a truth value.</summary>
    public bool GetBoolean(string name) => Get<bool>(name);

    /// <summary>Reads a text.</summary>
    public string GetString(string name) => Get<string>(name);

    /// <summary>Reads a tensor. The bag still owns it: copy what you keep.</summary>
    public Tensor GetTensor(string name) => Get<Tensor>(name);

    /// <summary>Reads a list of numbers.</summary>
    public double[] GetDoubles(string name) => GetList<double>(name, ScalarType.Float64);

    /// <summary>Reads a list of whole numbers.</summary>
    public long[] GetInt64s(string name) => GetList<long>(name, ScalarType.Int64);

    /// <summary>Reads bytes.</summary>
    public byte[] GetBytes(string name) => GetList<byte>(name, ScalarType.Byte);

    /// <summary>Frees the tensors.</summary>
    public void Dispose()
    {
        foreach ((_, object value) in Entries)
            (value as Tensor)?.Dispose();
    }

    /// <summary>Stores a value as it is, taking over a tensor.</summary>
    internal void Put(string name, object value)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        (_values.GetValueOrDefault(_prefix + name) as Tensor)?.Dispose();
        _values[_prefix + name] = value;
    }

    private void PutList<T>(string name, ReadOnlySpan<T> values, ScalarType type)
        where T : struct
    {
        Tensor list = empty(values.Length, type, CPU).DetachFromDisposeScope();
        if (values.Length > 0)
            values.CopyTo(list.Elements<T>());
        Put(name, list);
    }

    private T[] GetList<T>(string name, ScalarType type)
        where T : struct
    {
        Tensor list = GetTensor(name);
        if (list.dtype != type)
            throw new InvalidDataException($"The saved state has {list.dtype} values for '{_prefix}{name}', where {type} values were asked for.");
        return list.NumberOfElements == 0 ? [] : list.Elements<T>().ToArray();
    }

    private T Get<T>(string name) => _values.GetValueOrDefault(_prefix + name) switch
    {
        T value => value,
        null => throw new KeyNotFoundException($"The saved state has no '{_prefix}{name}'. It has: {Quoted(Names.Take(20))}."),
        var other => throw new InvalidDataException($"The saved state has a {other.GetType().Name} for '{_prefix}{name}', where a {typeof(T).Name} was asked for."),
    };
}
