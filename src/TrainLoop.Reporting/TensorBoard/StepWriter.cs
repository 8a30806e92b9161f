using Google.Protobuf;
using Tensorboard;
using Value = Tensorboard.Summary.Types.Value;

namespace TrainLoop.Reporting;

/// <summary>
/// Holds the latest step's values back until a later step comes. A checkpoint can fall between two values of one step, and a
/// reader can drop only whole steps: so a resumed run takes that step's values from the checkpoint, and writes all of them again.
/// </summary>
internal sealed class StepWriter
{
    private readonly OrderedDictionary<string, Value> _held = [];
    private EventFile? _file;
    private long _step;
    private double _time = EventFile.Now;

    /// <summary>Known before the first value is written.</summary>
    public Func<string> Folder { get; set; } = null!;

    public int UnwrittenBytes => _file?.UnwrittenBytes ?? 0;

    private EventFile File => _file ??= new(Folder(), _step);

    /// <summary>Forgets all. Readers will keep what earlier runs wrote before <paramref name="firstStep"/>.</summary>
    public void Restart(long firstStep)
    {
        _held.Clear();
        (_file, _step) = (null, firstStep);
    }

    public bool Holds(long step, string tag) => step == _step && _held.ContainsKey(tag);

    /// <summary>Of several values with one tag and step, the last counts.</summary>
    public void Add(long step, Value value)
    {
        if (step < _step)
        {
            File.Add(step, EventFile.Now, new() { Value = { value } });
            return;
        }

        if (step > _step)
        {
            Release();
            _held.Clear();
            _step = step;
        }

        (_held[value.Tag], _time) = (value, EventFile.Now);
    }

    public void Flush() => _file?.Flush(_step);

    /// <summary>Writes the latest step too. If more comes, a new file starts with that step again.</summary>
    public void Close()
    {
        Release();
        Flush();
        _file = null;
    }

    public void SaveState(StateBag state)
    {
        state.Set("step", _step);
        state.SetBytes("held", new Summary { Value = { _held.Values } }.ToByteArray());
    }

    public void LoadState(StateBag state)
    {
        Restart(state.GetInt64("step"));
        foreach (Value value in Summary.Parser.ParseFrom(state.GetBytes("held")).Value)
            _held[value.Tag] = value;
    }

    private void Release() => File.Add(_step, _time, new() { Value = { _held.Values } });
}
