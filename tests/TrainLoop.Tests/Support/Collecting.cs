namespace TrainLoop.Tests;

/// <summary>Forces garbage collections from other threads until disposed.</summary>
internal sealed class Collecting : IDisposable
{
    private readonly Thread[] _threads;
    private volatile bool _stop;

    public Collecting()
    {
        _threads = [new(Collect), new(Collect)];
        Array.ForEach(_threads, thread => thread.Start());
    }

    public void Dispose()
    {
        _stop = true;
        Array.ForEach(_threads, thread => thread.Join());
    }

    private void Collect()
    {
        while (!_stop)
        {
            GC.Collect(0);
            Thread.Sleep(1);
        }
    }
}
