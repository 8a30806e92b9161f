using System.Globalization;
using System.Text.RegularExpressions;
using TrainLoop.Testing;

namespace TrainLoop.Tests;

/// <summary>What must hold for every built-in callback. The tensors are so small that a second compute thread would only wait.</summary>
public sealed partial class BuiltInContractTests
{
    // These say when and on how many ranks the run was made.
    private static readonly string[] FilesOfTheOccasion = ["experiment.json", "hyperparameters.json", "mirror.json"];

    public static TheoryData<string> Cases => [.. BuiltInCase.All.Keys];

    private static IEnumerable<string> BuiltIn => typeof(Callback).Assembly.GetExportedTypes()
        .Where(type => !type.IsAbstract && type.GetInterface(typeof(ICallback<>).Name) is not null).Select(type => type.Name).Order();

    [Fact]
    public void Each_has_a_case() => Assert.Equal(BuiltIn, BuiltInCase.All.Values.Select(setup => setup.Type.Name).Distinct().Order());

    [Fact]
    public void Each_is_in_the_catalogue()
    {
        string catalogue = File.ReadAllText(Repository.PathOf("docs/callbacks.md")).Split("## Catalogue")[1];
        Assert.All(BuiltIn, name => Assert.Matches($"`{name.Split('`')[0]}[`<]", catalogue));
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void It_resumes_to_the_same_bits_leaks_no_tensor_and_changes_weights_only_if_meant_to(string name)
    {
        using var threads = SingleComputeThread.Enter();
        BuiltInCase setup = BuiltInCase.All[name];
        var checks = new CallbackChecks<SupervisedBatch>(setup.Create, given => ContractLoop.For(setup, given.Folder, given.Checkpoints));
        checks.SurvivesResume();
        checks.LeaksNoTensor();
        if (setup.Observes == true)
            checks.ChangesNoWeight();
        else if (setup.Observes == false)
            CallbackCheckTests.Fails(checks.ChangesNoWeight, "does not only observe");
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void Trials_and_a_crash_leave_no_trace_in_weights_history_or_files(string name)
    {
        using var threads = SingleComputeThread.Enter();
        using TempFolder plain = new(), troubled = new(), checkpoints = new(), plainCheckpoints = new();
        BuiltInCase setup = BuiltInCase.All[name];
        TrainLoop<SupervisedBatch> Troubled() => LoopWith(setup, troubled, new(checkpoints.Root) { EverySteps = 3 });

        TrainLoop<SupervisedBatch> tried = Troubled();
        string[] before = Directory.GetFileSystemEntries(troubled.Root, "*", SearchOption.AllDirectories);
        Assert.Empty(tried.DryRun(steps: 2).Problems);
        Assert.Equal(3, tried.FindLearningRate(new() { Start = 0.01, End = 0.1, Steps = 3 }).Points.Count);
        Assert.Equal(before, Directory.GetFileSystemEntries(troubled.Root, "*", SearchOption.AllDirectories));
        Assert.Empty(Directory.GetFileSystemEntries(checkpoints.Root));

        tried.Pipeline.On(LoopEvent.BatchEnd, run => _ = run.Epoch < 2 ? 0 : throw new TimeoutException());
        Assert.Throws<TimeoutException>(() => tried.Run());
        Assert.Equal(Trained(LoopWith(setup, plain, new(plainCheckpoints.Root) { EverySteps = 3 })) + FilesIn(plain), Trained(Troubled()) + FilesIn(troubled));
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void Three_ranks_agree_and_give_the_values_and_files_of_one(string name)
    {
        using var threads = SingleComputeThread.Enter();
        BuiltInCase setup = BuiltInCase.All[name];
        string OnRanks(int ranks)
        {
            using var folder = new TempFolder();
            TrainLoop<SupervisedBatch>[] loops = [.. Enumerable.Range(0, ranks).Select(_ => LoopWith(setup, folder, dropout: false))];
            IReadOnlyList<string> results = DataParallel.Run(ranks, world =>
            {
                using var ownThreads = SingleComputeThread.Enter();
                TrainLoop<SupervisedBatch> loop = loops[world.Rank];
                loop.Model.To("cpu", world);
                if (setup.Type != typeof(SyncBatchNorm))
                    loop.Callbacks.Add(new SyncBatchNorm());
                return Trained(loop);
            });
            return Assert.Single(results.Distinct()) + FilesIn(folder);
        }

        (string one, string three) = (OnRanks(1), OnRanks(3));
        Assert.Equal(Number().Replace(one, "#"), Number().Replace(three, "#"));
        if (!setup.DependsOnShares)
            Close(NumbersIn(one), NumbersIn(three), 1e-4);
    }

    [Fact]
    public void A_search_for_the_rate_does_without_the_average_that_would_be_the_teacher()
    {
        (TrainLoop<SupervisedBatch> loop, ModelEma average) = (Tiny.Loop(), new());
        loop.Callbacks.Add(average);
        loop.Callbacks.Add(new SelfDistillation(average));
        Assert.Equal(3, loop.FindLearningRate(new() { End = 0.1, Steps = 3 }).Points.Count);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_trial_takes_only_the_weights_of_a_saved_run(bool stored)
    {
        using var folder = new TempFolder();
        Scripted.Loop([1, 1], [], folder.PathOf("checkpoints")).Run();
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1, 1], [stored ? new LoadCheckpoint(new Storage.FolderStore(folder.Root)) : new LoadCheckpoint(folder.Root)]);
        Close([-2, -3, -5], loop.FindLearningRate(new() { Start = 1, End = 4, Steps = 3, Linear = true }).Points.Select(point => point.Loss));
        Assert.Equal((0, 0), (loop.Model.W(), loop.Model.Progress.Step));
    }

    private static TrainLoop<SupervisedBatch> LoopWith(BuiltInCase setup, TempFolder folder, CheckpointOptions? checkpoints = null, bool dropout = true)
    {
        TrainLoop<SupervisedBatch> loop = ContractLoop.For(setup, folder.Root, checkpoints, dropout);
        loop.Callbacks.Add(setup.Create(folder.Root));
        return loop;
    }

    private static string Trained(TrainLoop<SupervisedBatch> loop)
    {
        using TopLevelModule<SupervisedBatch> model = loop.Model;
        TrainResult result = loop.Run();
        return $"{result.Outcome}\n{Line(model.Model.Weights())}\n" + string.Concat(result.History.Entries.Select(entry => $"{entry.Name} {Line(entry.Epoch, entry.Step, entry.Value)}\n"));
    }

    /// <summary>The files' names without the run's start time, each with its text or its weights.</summary>
    private static string FilesIn(TempFolder folder) => string.Concat(folder.Files().Select(file => $"{StartTime().Replace(file, "")}\n{ContentOf(folder.PathOf(file))}\n"));

    private static string ContentOf(string path)
    {
        if (!path.EndsWith(".safetensors", StringComparison.Ordinal))
            return FilesOfTheOccasion.Contains(Path.GetFileName(path)) ? "" : File.ReadAllText(path);
        using TopLevelModule<SupervisedBatch> model = ContractLoop.For(null, "").Model;
        model.Load(path, weightsOnly: true);
        return Line(model.Model.Weights());
    }

    private static string Line(params double[] values) => string.Join(' ', values.Select(value => value.ToString("R", CultureInfo.InvariantCulture)));

    private static IEnumerable<double> NumbersIn(string text) => Number().Matches(text).Select(match => double.Parse(match.Value, CultureInfo.InvariantCulture));

    [GeneratedRegex(@"-?\d+(\.\d+)?(E[-+]\d+)?")]
    private static partial Regex Number();

    [GeneratedRegex(@"_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d")]
    private static partial Regex StartTime();
}
