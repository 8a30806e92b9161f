namespace TrainLoop;

/// <summary>
/// Keeps the current thread's tensor operations on that thread until disposed. <c>torch.set_num_threads</c> would also
/// change other threads and empty the convolution cache. Where OpenMP cannot be reached, this does nothing.
/// </summary>
internal readonly unsafe struct SingleComputeThread : IDisposable
{
    private static readonly delegate* unmanaged<int, void> SetThreads = (delegate* unmanaged<int, void>)LibTorch.Export("omp_set_num_threads");

    private readonly int _before;

    private SingleComputeThread(int before) => _before = before;

    public static SingleComputeThread Enter()
    {
        // Asking first makes libtorch set up this thread now, rather than overwrite the limit later.
        int before = get_num_threads();
        if (before == 1 || SetThreads is null)
            return default;
        SetThreads(1);
        return new SingleComputeThread(before);
    }

    public void Dispose()
    {
        if (_before > 0)
            SetThreads(_before);
    }
}
