using System.Globalization;
using System.Text.Json;
using PureHDF;

namespace TrainLoop.ModelGraph;

/// <summary>Hands nodes the original objects, keeps a copy of each as it was produced, and writes the copies when the call ends.</summary>
internal sealed class RecordingStore(ExecutionPlan plan, Action<H5Group> save, DateTime started) : IValueStore
{
    // Well within what a later call can copy.
    private const int DeepestResult = 32;

    private readonly IValueStore _live = new MemHandler().OpenStore(plan);
    private readonly H5Group _group = [];
    private readonly List<string> _order = [];

    public void Write(string name, object? value)
    {
        // A loop's bundle of outputs is left out: each of them follows under its own name.
        Node? producer = plan.ProducerOf(name);
        if (producer is not { Modifiers: [.., LoopModifier { Columns: not null }] })
        {
            Record(_group, name, value, producer);
            _order.Add(Escape(name));
        }

        _live.Write(name, value);
    }

    public object? Read(string name) => _live.Read(name);

    public void OnFailure(Exception error) => _group.Attributes["trainloop/error"] = ElementType.Storable(error.Message);

    public void Dispose()
    {
        _live.Dispose();

        // No stored name has a slash, so these cannot clash. One string escapes the 64 KB limit that a list of names would hit.
        _group.Attributes["trainloop/order"] = JsonSerializer.Serialize(_order);
        _group.Attributes["trainloop/started"] = started.ToString("O", CultureInfo.InvariantCulture);
        save(_group);
    }

    private static void Record(H5Group group, string name, object? value, Node? producer, int depth = 0)
    {
        string stored = Escape(name);
        if (ArraySnapshot.Of(name, value) is { } snapshot)
        {
            H5Dataset dataset = snapshot.ToDataset();
            if (producer?.OutputUnit is { } unit)
                dataset.Attributes["unit"] = ElementType.Storable(unit);
            group[stored] = dataset;
        }
        else if (depth < DeepestResult && SeveralReturns.NamesOf(value) is { } returns)
        {
            H5Group inner = [];
            foreach (string part in returns.Distinct())
                Record(inner, H5Handler.Recordable(part), SeveralReturns.Pick(value!, part), producer?.Model?.Layers.Written.ProducerOf(part), depth + 1);
            group[stored] = inner;
        }
        else
        {
            group.Attributes[stored] = ElementType.Storable(ValueText.Of(value));
        }
    }

    /// <summary>Percent-encodes what HDF5 would read as a path or the end of the name.</summary>
    private static string Escape(string name) => name == "." ? "%2E" : name.Replace("%", "%25").Replace("/", "%2F").Replace("\0", "%00");
}
