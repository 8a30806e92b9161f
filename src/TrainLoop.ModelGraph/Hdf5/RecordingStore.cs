using System.Globalization;
using System.Text.Json;
using PureHDF;

namespace TrainLoop.ModelGraph;

/// <summary>Hands nodes the original objects, keeps a copy of each as it was produced, and writes the copies when the call ends.</summary>
internal sealed class RecordingStore(ExecutionPlan plan, Action<H5Group> save, DateTime started) : IValueStore
{
    private readonly IValueStore _live = new MemHandler().OpenStore(plan);
    private readonly H5Group _group = [];
    private readonly List<string> _order = [];

    public void Write(string name, object? value)
    {
        string stored = Escape(name);
        if (ArraySnapshot.Of(name, value) is { } snapshot)
        {
            H5Dataset dataset = snapshot.ToDataset();
            if (plan.ProducerOf(name)?.OutputUnit is { } unit)
                dataset.Attributes["unit"] = ElementType.Storable(unit);
            _group[stored] = dataset;
        }
        else
        {
            _group.Attributes[stored] = ElementType.Storable(ValueText.Of(value));
        }

        _order.Add(stored);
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

    /// <summary>Percent-encodes what HDF5 would read as a path or the end of the name.</summary>
    private static string Escape(string name) => name == "." ? "%2E" : name.Replace("%", "%25").Replace("/", "%2F").Replace("\0", "%00");
}
