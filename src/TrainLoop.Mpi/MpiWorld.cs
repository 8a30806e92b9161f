namespace TrainLoop.Mpi;

/// <summary>The ranks that <c>mpirun</c> or <c>srun</c> started, or this process alone. Give it to the model's <c>To</c>.</summary>
public sealed class MpiWorld : ProcessGroup, IDisposable
{
    // The others hear of an error when they finish their batch. One that takes longer than this is taken to be stuck.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private static int s_joins;

    private readonly MpiLibrary? _library;
    private bool _isDisposed;

    private MpiWorld(MpiLibrary? library, Place place)
        : base(place.Rank, place.Size, place.LocalRank) => _library = library;

    /// <summary>
    /// Joins the launcher's ranks, once in a process. Without a launcher the world has one rank, and no MPI is needed. Unless
    /// OMP_NUM_THREADS is set, libtorch's threads are limited to this rank's share of the machine.
    /// </summary>
    /// <exception cref="DllNotFoundException">There is a launcher, but its library is missing.</exception>
    /// <exception cref="InvalidOperationException">The library does not go with the launcher, so that each process would train alone.</exception>
    public static MpiWorld Join()
    {
        if (Launcher.Detect() is not { Size: not 1 } launch)
            return new MpiWorld(null, new Place(0, 1, 0, 1));
        MpiLibrary library = LibrarySearch.LoadFor(launch);
        if (Interlocked.Increment(ref s_joins) > 1)
            throw new InvalidOperationException("MPI can be joined only once in a process. Keep the first MpiWorld, and use it for every model.");
        Place place = library.Start();
        if (launch.Size is { } started && started != place.Size)
        {
            throw new InvalidOperationException(Invariant(
                $"The launcher started {started} processes ({launch.Evidence}), but the MPI library sees {place.Size}, so each would train its own copy. Use the launcher that came with the library, ")
                + $"set {LibrarySearch.Variable} to the launcher's library, or give srun the --mpi option that it needs.");
        }

        if (Environment.GetEnvironmentVariable("OMP_NUM_THREADS") is null)
            set_num_threads(Math.Clamp(Posix.MachineProcessors / place.LocalSize, 1, Math.Min(get_num_threads(), Environment.ProcessorCount)));
        var world = new MpiWorld(library, place);
        UnusedWorld.Joined(world);
        return world;
    }

    /// <summary>
    /// Like <see cref="Join"/>, but a program that has no launcher starts itself again under one. That first process only waits, and
    /// exits with the launcher's code; so call this before any other work.
    /// </summary>
    /// <param name="ranks">The number of ranks. A launcher that is there already decides for itself.</param>
    /// <param name="launcher">The launcher's name or path.</param>
    /// <param name="options">Further arguments for the launcher, such as <c>--oversubscribe</c>.</param>
    public static MpiWorld Launch(int ranks, string launcher = "mpirun", params IEnumerable<string> options)
    {
        const string Marker = "TRAINLOOP_MPI_LAUNCHED";
        ArgumentException.ThrowIfNullOrWhiteSpace(launcher);
        if (Require.Positive(ranks) == 1 || Launcher.Detect() is not null)
            return Join();
        // Each copy would otherwise start further copies.
        if (Environment.GetEnvironmentVariable(Marker) is not null)
            throw new InvalidOperationException($"'{launcher}' started the program, but is no MPI launcher that is known here. Use that of Open MPI, MPICH or Slurm.");
        Environment.SetEnvironmentVariable(Marker, "1");
        int exitCode;
        try
        {
            exitCode = Relaunch.Run(ranks, launcher, options);
        }
        finally
        {
            Environment.SetEnvironmentVariable(Marker, null);
        }

        Environment.Exit(exitCode);
        throw new System.Diagnostics.UnreachableException();
    }

    /// <summary>Leaves the world. A rank that still waits for this one gets a <see cref="RankFailedException"/>.</summary>
    public void Dispose()
    {
        if (_isDisposed)
            return;
        _isDisposed = true;
        Leave();
        _library?.Finish();
    }

    /// <summary>Such as "rank 0 of 4".</summary>
    public override string ToString() => Invariant($"rank {Rank} of {Size}");

    /// <inheritdoc/>
    protected override IDisposable OnFailing(Exception cause)
    {
        // At once, because the launcher ends all ranks as soon as any of them has exited.
        Console.Error.WriteLine($"TrainLoop: {RankFailedException.Of(Rank, Size, RankFailedException.Describe(cause)).Message}");
        return new Timer(_ =>
        {
            Console.Error.WriteLine(Invariant($"TrainLoop: the other ranks did not answer rank {Rank}, which ends the job. {cause}"));
            Environment.Exit(1);
        }, null, Patience, Timeout.InfiniteTimeSpan);
    }

    /// <inheritdoc/>
    protected override void Concatenate(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths) => _library!.Gather(own, all, lengths);

    /// <inheritdoc/>
    protected override void Copy(Span<byte> data, int root) => _library!.Broadcast(data, root);

    /// <inheritdoc/>
    protected override void Sum<T>(Span<T> values) => _library!.Sum(values);
}
