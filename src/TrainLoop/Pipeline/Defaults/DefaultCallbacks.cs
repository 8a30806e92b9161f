namespace TrainLoop;

/// <summary>The callbacks that a loop has without being given them.</summary>
[Flags]
public enum DefaultCallbacks
{
    /// <summary>Neither.</summary>
    None = 0,

    /// <summary>A <see cref="Callbacks.TerminateOnNaN"/>. On a GPU it waits for each batch's loss.</summary>
    TerminateOnNaN = 1,

    /// <summary>A <see cref="Callbacks.ProgressBar"/>, when standard error is a terminal.</summary>
    ProgressBar = 2,

    /// <summary>Both.</summary>
    All = TerminateOnNaN | ProgressBar,
}

internal static class DefaultCallbackSet
{
    public static IEnumerable<Callback> Create(this DefaultCallbacks wanted)
    {
        if (wanted.HasFlag(DefaultCallbacks.TerminateOnNaN))
            yield return new TerminateOnNaN();
        if (wanted.HasFlag(DefaultCallbacks.ProgressBar) && !Console.IsErrorRedirected)
            yield return new ProgressBar();
    }
}
