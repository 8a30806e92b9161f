using System.Diagnostics;
using System.Runtime.InteropServices;

namespace TrainLoop.Mpi;

/// <summary>
/// The few calls that are needed of an MPI library. Open MPI's handles are the addresses of its exports, and MPICH's are fixed
/// integers. Both are passed here as pointer-sized values, which 64-bit calling conventions let MPICH read as integers.
/// </summary>
internal sealed unsafe class MpiLibrary
{
    private const int ThreadSerialized = 2, SmallMessage = 1024;

    // In microseconds. Naps grow with the wait, so that a long one costs next to no processor time.
    private const double ShortestNap = 50, LongestNap = 2000, WaitPerNap = 50;

    private readonly nint _library, _world, _byte, _float, _double, _sum, _inPlace, _statusIgnore, _infoNull;
    private readonly int _sharedMemory;
    private readonly delegate* unmanaged<void*, int, nint, void*, int*, int*, nint, nint, nint*, int> _startGather;
    private readonly delegate* unmanaged<nint*, int*, nint, int> _test;
    private readonly delegate* unmanaged<nint, void*, int, nint, nint, nint, int> _allReduce;
    private readonly delegate* unmanaged<void*, int, nint, int, nint, int> _broadcast;

    // A rank that has waited for longer takes short naps, which leave its core to others.
    private TimeSpan _busyWait;

    public MpiLibrary(nint library)
    {
        _library = library;
        if (NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out _world))
        {
            (_byte, _float, _double, _sum) = (Export("ompi_mpi_byte"), Export("ompi_mpi_float"), Export("ompi_mpi_double"), Export("ompi_mpi_op_sum"));
            (_inPlace, _statusIgnore, _infoNull, _sharedMemory) = (1, 0, Export("ompi_mpi_info_null"), 0);
        }
        else
        {
            (_world, _byte, _float, _double, _sum) = (0x44000000, 0x4c00010d, 0x4c00040a, 0x4c00080b, 0x58000003);
            (_inPlace, _statusIgnore, _infoNull, _sharedMemory) = (-1, 1, 0x1c000000, 1);
        }

        _startGather = (delegate* unmanaged<void*, int, nint, void*, int*, int*, nint, nint, nint*, int>)Export("MPI_Iallgatherv");
        _test = (delegate* unmanaged<nint*, int*, nint, int>)Export("MPI_Test");
        _allReduce = (delegate* unmanaged<nint, void*, int, nint, nint, nint, int>)Export("MPI_Allreduce");
        _broadcast = (delegate* unmanaged<void*, int, nint, int, nint, int>)Export("MPI_Bcast");
    }

    public Place Start()
    {
        int provided;
        Check(((delegate* unmanaged<nint, nint, int, int*, int>)Export("MPI_Init_thread"))(0, 0, ThreadSerialized, &provided));
        nint machine = 0;
        Check(((delegate* unmanaged<nint, int, int, nint, nint*, int>)Export("MPI_Comm_split_type"))(_world, _sharedMemory, 0, _infoNull, &machine));
        var place = new Place(Ask("MPI_Comm_rank", _world), Ask("MPI_Comm_size", _world), Ask("MPI_Comm_rank", machine), Ask("MPI_Comm_size", machine));
        Check(((delegate* unmanaged<nint*, int>)Export("MPI_Comm_free"))(&machine));
        _busyWait = TimeSpan.FromMicroseconds(place.LocalSize > Posix.MachineProcessors ? 50 : 2000);
        return place;
    }

    public void Finish() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    /// <summary>Every call opens with this one, so it is where ranks wait.</summary>
    public void Gather(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths)
    {
        int[] starts = new int[lengths.Length];
        for (int rank = 1; rank < starts.Length; rank++)
            starts[rank] = starts[rank - 1] + lengths[rank - 1];
        fixed (byte* from = own, to = all)
        fixed (int* counts = lengths, offsets = starts)
        {
            nint request = 0;
            Check(_startGather(from, own.Length, _byte, to, counts, offsets, _byte, _world, &request));
            // Data moves only while it is being tested for, so there are no naps for a large message.
            (long since, bool mayNap, int isDone) = (Stopwatch.GetTimestamp(), all.Length <= SmallMessage * lengths.Length, 0);
            while (isDone == 0)
            {
                if (mayNap && Stopwatch.GetElapsedTime(since) is var waited && waited > _busyWait)
                    Posix.Nap((uint)Math.Clamp(waited.TotalMicroseconds / WaitPerNap, ShortestNap, LongestNap));
                Check(_test(&request, &isDone, _statusIgnore));
            }
        }
    }

    public void Broadcast(Span<byte> data, int root)
    {
        fixed (byte* start = data)
            Check(_broadcast(start, data.Length, _byte, root, _world));
    }

    public void Sum<T>(Span<T> values)
        where T : unmanaged
    {
        fixed (T* start = values)
            Check(_allReduce(_inPlace, start, values.Length, typeof(T) == typeof(float) ? _float : _double, _sum, _world));
    }

    private static void Check(int status)
    {
        if (status != 0)
            throw new InvalidOperationException(Invariant($"MPI failed with error {status}. Its own message on standard error tells more."));
    }

    private nint Export(string name) => NativeLibrary.GetExport(_library, name);

    private int Ask(string name, nint communicator)
    {
        int answer;
        Check(((delegate* unmanaged<nint, int*, int>)Export(name))(communicator, &answer));
        return answer;
    }
}

/// <summary>Where a rank stands among all ranks, and among those of its machine.</summary>
internal readonly record struct Place(int Rank, int Size, int LocalRank, int LocalSize);
