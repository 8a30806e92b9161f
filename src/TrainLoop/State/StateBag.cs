namespace TrainLoop;

/// <summary>Named numbers, texts and tensors: what a part of a run saves of itself. It holds copies, and data only.</summary>
public sealed class StateBag : IDisposable
{
    private readonly Dictionary<string, object> _values = [];
    private readonly string _path;
    private Dictionary<string, StateBag>? _sections;

    /// <summary>An empty bag.</summary>
    public StateBag()
        : this("")
    {
    }

    private StateBag(string path) => _path = path;

    /// <summary>The names of the values, those of sections as <c>section/name</c>, in no particular order.</summary>
    public IReadOnlyList<string> Names => [.. Entries.Select(entry => entry.Name)];

    internal IEnumerable<(string Name, object Value)> Entries => _values.Select(entry => (entry.Key, entry.Value))
        .Concat(_sections?.SelectMany(section => section.Value.Entries.Select(entry => ($"{section.Key}/{entry.Name}", entry.Value))) ?? []);

    /// <summary>The values whose names start with <c>name/</c>, for a part that saves itself.</summary>
    public StateBag Section(string name)
    {
        (StateBag parent, name) = Locate(name);
        parent._sections ??= [];
        return parent._sections.GetValueOrDefault(name) ?? (parent._sections[name] = new StateBag($"{parent._path}{name}/"));
    }

    /// <summary>Whether a value has the name.</summary>
    public bool Contains(string name) => Find(name) is not null;

    /// <summary>Stores a whole number.</summary>
    public void Set(string name, long value) => Put(name, value);

    /// <summary>Stores all 64 bits of an unsigned number.</summary>
    public void Set(string name, ulong value) => Put(name, unchecked((long)value));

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
        if (value.is_sparse)
            throw new ArgumentException($"'{_path}{name}' is a sparse tensor. Store its indices and values, or make it dense.", nameof(value));
        SafetensorsTypes.NameOf(value.dtype, _path + name);
        using IDisposable noGradients = no_grad();
        Put(name, (value.IsFlat() ? value.clone() : empty(value.shape, value.dtype, CPU).copy_(value)).DetachFromDisposeScope());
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

    /// <summary>Reads an unsigned number.</summary>
    public ulong GetUInt64(string name) => unchecked((ulong)Get<long>(name));

    /// <summary>Reads a number.</summary>
    public double GetDouble(string name) => Find(name) is long whole ? whole : Get<double>(name);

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

    /// <summary>Stores a copy of every value in another bag.</summary>
    public void CopyTo(StateBag other)
    {
        ArgumentNullException.ThrowIfNull(other);
        foreach ((string name, object value) in Entries)
            other.Put(name, (value as Tensor)?.clone().DetachFromDisposeScope() ?? value);
    }

    /// <summary>Frees the tensors.</summary>
    public void Dispose()
    {
        foreach (IDisposable part in _values.Values.OfType<IDisposable>().Concat(_sections?.Values.AsEnumerable() ?? []))
            part.Dispose();
    }

    /// <summary>Stores a value as it is, taking over a tensor.</summary>
    internal void Put(string name, object value)
    {
        (StateBag parent, name) = Locate(name);
        (parent._values.GetValueOrDefault(name) as Tensor)?.Dispose();
        parent._values[name] = value;
    }

    /// <summary>Stores a table of numbers, whose rows are written straight into it.</summary>
    internal void SetRows(string name, int count, int width, Action<int, Span<double>> fillRow)
    {
        Tensor table = empty([count, width], ScalarType.Float64, CPU).DetachFromDisposeScope();
        Put(name, table);
        Span<double> cells = table.Elements<double>();
        for (int row = 0; row < count; row++)
            fillRow(row, cells.Slice(row * width, width));
    }

    private object? Find(string name)
    {
        (StateBag parent, name) = Locate(name);
        return parent._values.GetValueOrDefault(name);
    }

    private (StateBag Parent, string Name) Locate(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        int slash = name.LastIndexOf('/');
        return slash < 0 ? (this, name) : (Section(name[..slash]), name[(slash + 1)..]);
    }

    private void PutList<T>(string name, ReadOnlySpan<T> values, ScalarType type)
        where T : struct
    {
        Tensor list = empty(values.Length, type, CPU).DetachFromDisposeScope();
        values.CopyTo(list.Elements<T>());
        Put(name, list);
    }

    private T[] GetList<T>(string name, ScalarType type)
        where T : struct
    {
        Tensor list = GetTensor(name);
        if (list.dtype != type)
            throw new InvalidDataException($"The saved state has {list.dtype} values for '{_path}{name}', where {type} values were asked for.");
        return list.Elements<T>().ToArray();
    }

    private T Get<T>(string name) => Find(name) switch
    {
        T value => value,
        null => throw new KeyNotFoundException($"The saved state has no '{_path}{name}'. It has: {Quoted(Names.Take(20))}."),
        var other => throw new InvalidDataException($"The saved state has a {other.GetType().Name} for '{_path}{name}', where a {typeof(T).Name} was asked for."),
    };
}
