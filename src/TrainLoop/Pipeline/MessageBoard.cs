namespace TrainLoop.Callbacks;

/// <summary>How long a message stays on a <see cref="MessageBoard"/>.</summary>
public enum MessageLifetime
{
    /// <summary>Until every callback has heard the epoch's end.</summary>
    Epoch,

    /// <summary>Until it is first read.</summary>
    UntilRead,

    /// <summary>As long as the loop exists.</summary>
    Forever,
}

/// <summary>Notes that callbacks leave for each other. They are not saved.</summary>
public sealed class MessageBoard
{
    /// <summary>The key of the paths of plots that have just been drawn, for mail to attach.</summary>
    internal const string PlotsKey = "plots";

    private readonly List<(string Key, object Value, MessageLifetime Lifetime)> _messages = [];

    /// <summary>Leaves a message, after the earlier ones with its key or, with <paramref name="overwrite"/>, in their place.</summary>
    public void Post(string key, object value, MessageLifetime lifetime = MessageLifetime.Epoch, bool overwrite = false)
    {
        ArgumentException.ThrowIfNullOrEmpty(key);
        ArgumentNullException.ThrowIfNull(value);
        if (overwrite)
            _messages.RemoveAll(message => message.Key == key);
        _messages.Add((key, value, lifetime));
    }

    /// <summary>The messages with a key, oldest first; none if there are none.</summary>
    /// <exception cref="InvalidCastException">One of them is no <typeparamref name="T"/>.</exception>
    public IReadOnlyList<T> Read<T>(string key)
    {
        T[] values = [.. _messages.Where(message => message.Key == key).Select(message => message.Value).Cast<T>()];
        _messages.RemoveAll(message => message.Key == key && message.Lifetime == MessageLifetime.UntilRead);
        return values;
    }

    /// <summary>Null for a host with a context of its own that has no board.</summary>
    internal static MessageBoard? Of(IRunContext run)
    {
        try
        {
            return run.Messages;
        }
        catch (NotSupportedException)
        {
            return null;
        }
    }

    internal void EndEpoch() => _messages.RemoveAll(message => message.Lifetime == MessageLifetime.Epoch);
}
