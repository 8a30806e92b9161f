using System.Diagnostics;
using TrainLoop.Mpi;

namespace TrainLoop.Tests;

/// <summary>Real processes under real launchers, which talk through shared memory and the loopback interface only.</summary>
public sealed class MpiTests : IDisposable
{
    private const string OpenMpi = "openmpi", Mpich = "mpich";

    private static readonly Lazy<string> Alone = new(() => SharedRun.Everything(null));

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(OpenMpi, 1), InlineData(OpenMpi, 3), InlineData(OpenMpi, 4), InlineData(Mpich, 1), InlineData(Mpich, 3), InlineData(Mpich, 4)]
    public void Any_number_of_ranks_gives_what_one_process_does(string mpi, int ranks) => RunEverything(mpi, ranks);

    [Theory]
    [InlineData(OpenMpi), InlineData(Mpich)]
    public void A_signal_to_one_of_two_ranks_stops_both_and_they_resume_to_the_same_bits(string mpi)
    {
        RunEverything(mpi, 2);
        string[][] masks = [.. Reports("masks", 2).Select(text => text.Split('\n'))];
        Assert.All(masks, mask => Assert.Equal((64, mask[0]), (mask[1].Length, mask[1])));
        Assert.NotEqual(masks[0][0], masks[1][0]);

        Assert.Equal(143, Start(mpi, 2, "signal").ExitCode);
        Assert.Equal(["Cancelled at step 3", "Cancelled at step 3"], Reports("outcome", 2));
        Assert.Equal(0, Start(mpi, 2, "resume-dropout").ExitCode);
        Assert.Equal(Reports("dropout", 2), Reports("result", 2));
    }

    [Theory]
    [InlineData(OpenMpi, "throw", 3), InlineData(Mpich, "kill", 3), InlineData(OpenMpi, "kill", 1), InlineData(Mpich, "throw", 1)]
    public void A_failure_on_one_rank_ends_all_and_another_number_of_ranks_can_resume(string mpi, string failure, int ranksAfterwards)
    {
        (int exitCode, _, string error) = Start(mpi, 2, failure);
        Assert.NotEqual(0, exitCode);
        Assert.Empty(Directory.GetFiles(_folder.Root, "outcome-*"));
        if (failure == "throw")
            Assert.StartsWith("TrainLoop: Rank 1 of 2 failed. FormatException: planned by the test", error, StringComparison.Ordinal);

        Assert.NotNull(new CheckpointOptions(_folder.PathOf("run")).FindLatest());
        Assert.Equal(0, Start(mpi, ranksAfterwards, "resume").ExitCode);
        using var straight = new SharedRun(null, batchNorm: true);
        straight.Loop.Run();
        Assert.All(Reports("result", ranksAfterwards), result => Descriptions.Agree(straight.Describe(), result));
    }

    [Theory]
    [InlineData(OpenMpi), InlineData(Mpich)]
    public void A_program_can_launch_its_own_ranks_and_those_that_disagree_are_refused(string mpi)
    {
        (int exitCode, _, string error) = Outside.Run(Child("disagree", [Launcher(mpi), .. Options(mpi)]));
        Assert.NotEqual(0, exitCode);
        Assert.Contains("BatchSize is 7 on rank 0 and 8 on rank 1", error, StringComparison.Ordinal);
        Assert.Equal(["0 of 2, local 0", "1 of 2, local 1"], Reports("place", 2));
    }

    [Theory]
    [InlineData(OpenMpi), InlineData(Mpich)]
    public void Ready_made_batches_a_skipped_share_and_a_thrown_cancellation_give_what_one_process_does(string mpi)
    {
        (int exitCode, _, string error) = Start(mpi, 2, "troubled");
        Assert.Equal((0, ""), (exitCode, error));
        string report = Assert.Single(Reports("troubled", 2).Distinct());
        Assert.StartsWith("Cancelled 1\nCompleted 2\n", report, StringComparison.Ordinal);
        Descriptions.Agree(SharedRun.Troubled(null), report);
    }

    [Fact]
    public void A_task_graph_on_two_ranks_gives_what_one_process_does()
    {
        Assert.Equal(0, Outside.Run(Child("graph")).ExitCode);
        string alone = Reports("graph", 1)[0];

        Assert.Equal(0, Start(OpenMpi, 2, "graph").ExitCode);
        Descriptions.Agree(alone, Assert.Single(Reports("graph", 2).Distinct()));
    }

    [Fact]
    public void A_world_that_no_model_was_given_is_reported_once()
    {
        (int exitCode, string output, string error) = Start(OpenMpi, 2, "forgetful");
        Assert.Equal(0, exitCode);
        Assert.Contains("rank 1 of 2", output, StringComparison.Ordinal);
        Assert.Contains("has 2 ranks, but the model works alone", Assert.Single(error.Split('\n', StringSplitOptions.RemoveEmptyEntries)), StringComparison.Ordinal);
    }

    [Fact]
    public void The_manuals_two_lines_leave_a_program_without_a_launcher_as_it_was()
    {
        using var model = TopLevelModule.Supervised(nn.Linear(1, 1));
        using var world = MpiWorld.Join();
        model.To("cpu", world);
        Assert.Equal((0, 1), (model.World.Rank, model.World.Size));
    }

    [Fact]
    public void Without_a_launcher_the_world_has_one_rank_and_needs_no_library()
    {
        ProcessStartInfo start = Child("plain");
        start.Environment["TRAINLOOP_MPI_LIBRARY"] = "no-such-library";
        Assert.Equal(0, Outside.Run(start).ExitCode);
        Assert.Equal(["0 of 1, local 0"], Reports("place", 1));
    }

    [Theory]
    [InlineData("no-such-library", "Install Open MPI (Debian: openmpi-bin)"), InlineData("libmpich.so.12", "each would train its own copy")]
    public void A_launcher_without_its_library_never_trains_separate_copies(string library, string message)
    {
        Launcher(Mpich);
        (int exitCode, _, string error) = Start(OpenMpi, 2, "plain", library);
        Assert.NotEqual(0, exitCode);
        Assert.Contains(message, error, StringComparison.Ordinal);
        Assert.Empty(_folder.Files());
    }

    private static string Launcher(string mpi) => Outside.Program($"mpirun.{mpi}", mpi == OpenMpi ? "openmpi-bin" : "mpich");

    private static string[] Options(string mpi) => mpi == Mpich ? ["-launcher", "fork", "-iface", "lo", "-genv", "UCX_TLS", "self,sm"]
        : ["--oversubscribe", "--bind-to", "none", "--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", .. Environment.IsPrivilegedProcess ? ["--allow-run-as-root"] : Array.Empty<string>()];

    private void RunEverything(string mpi, int ranks)
    {
        (int exitCode, _, string error) = Start(mpi, ranks, "everything");
        Assert.Equal((0, ""), (exitCode, error));
        Assert.Equal(Enumerable.Range(0, ranks).Select(rank => $"{rank} of {ranks}, local {rank}"), Reports("place", ranks));
        Descriptions.Agree(Alone.Value, Assert.Single(Reports("everything", ranks).Distinct()));
    }

    private ProcessStartInfo Child(string scenario, params string[] launcher)
    {
        ProcessStartInfo start = Programs.Start("tests/TrainLoop.TestChild", ["ranks", scenario, _folder.Root, .. launcher]);
        (start.Environment["DOTNET_EnableDiagnostics"], start.Environment["OMP_NUM_THREADS"]) = ("0", "1");
        return start;
    }

    private (int ExitCode, string Output, string Error) Start(string mpi, int ranks, string scenario, string? library = null)
    {
        ProcessStartInfo start = Child(scenario);
        foreach (string argument in Options(mpi).Concat(["-n", $"{ranks}", start.FileName]).Reverse())
            start.ArgumentList.Insert(0, argument);
        (start.FileName, start.Environment["TRAINLOOP_MPI_LIBRARY"]) = (Launcher(mpi), library);
        return Outside.Run(start);
    }

    private string[] Reports(string what, int ranks) => [.. Enumerable.Range(0, ranks).Select(rank => File.ReadAllText(_folder.PathOf($"{what}-{rank}.txt")))];
}
