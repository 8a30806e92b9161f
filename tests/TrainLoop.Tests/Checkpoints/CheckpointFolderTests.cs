namespace TrainLoop.Tests;

public sealed class CheckpointFolderTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose()
    {
        Disk.Current = new();
        _folder.Dispose();
    }

    [Fact]
    public void By_default_each_epoch_is_saved_and_two_are_kept()
    {
        Loop(epochs: 3, new(_folder.Root) { KeepLast = null }, stepsPerEpoch: 2).Run();
        Assert.Equal([Name(2), Name(4), Name(6)], _folder.Files());
        Loop(epochs: 4, new(_folder.Root), stepsPerEpoch: 2).Run();
        Assert.Equal([Name(6), Name(8)], _folder.Files());
    }

    [Fact]
    public void Only_our_own_oldest_files_are_deleted()
    {
        string[] others = ["checkpoint-000000001.safetensors.bak", "checkpoint-1.safetensors", "notes.txt"];
        Array.ForEach(others, name => File.WriteAllText(_folder.PathOf(name), "mine"));
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 1, new(_folder.Root) { EverySteps = 100 }, stepsPerEpoch: 1100);
        loop.Callbacks.Add(new LatestSaver(_folder.Root, "kept_{step}") { Every = Every.Steps(900) });

        loop.Run();

        Assert.Equal([.. others.Concat([Name(1000), Name(1100), "kept_900.safetensors"]).Order(StringComparer.Ordinal)], _folder.Files());
    }

    [Fact]
    public void A_damaged_newest_checkpoint_gives_a_warning_and_the_one_before()
    {
        Loop(epochs: 3, new(_folder.Root)).Run();
        Damage(Name(3));
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 4, new(_folder.Root));
        List<string> batches = loop.WatchBatches();

        string warning = StandardErrorOf(() => loop.Run());

        Assert.Matches($"{Name(3)} is damaged.*checksum.*Resuming from {Name(2)}", warning);
        Assert.Equal((2, 4), (batches.Count, loop.Model.W()));
        Assert.Equal([Name(3), $"{Name(3)}.damaged", Name(4)], _folder.Files());
    }

    [Fact]
    public void If_all_are_damaged_the_run_refuses_and_touches_nothing()
    {
        Loop(epochs: 2, new(_folder.Root)).Run();
        Damage(Name(1));
        File.WriteAllBytes(_folder.PathOf(Name(2)), []);

        Refused(() => Loop(epochs: 4, new(_folder.Root)).Run(), "Every checkpoint", Name(1), Name(2), "start afresh");

        Assert.Equal([Name(1), Name(2)], _folder.Files());
    }

    [Fact]
    public void Two_runs_cannot_share_a_folder()
    {
        TrainLoop<SupervisedBatch> first = Loop(epochs: 1, new(_folder.Root));
        first.Pipeline.On(LoopEvent.StepEnd, _ => Refused(() => Loop(epochs: 1, new(_folder.Root)).Run(), "Another run", _folder.Root));
        Assert.Equal(1, first.Run().Progress.Step);
    }

    [Fact]
    public void Wrong_options_and_folders_fail_before_the_first_step()
    {
        Refused(() => Loop(1, new(_folder.Root) { EverySteps = 0, KeepLast = 0 }).Run(), "Checkpoints.EverySteps is 0", "Checkpoints.KeepLast is 0");
        File.WriteAllText(_folder.PathOf("file"), "");
        Refused(() => Loop(1, new(_folder.PathOf("file/below"))).Run(), "Cannot keep checkpoints", "below");
    }

    [Fact]
    public void A_failed_run_saves_nothing_more()
    {
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 3, new(_folder.Root));
        loop.Callbacks.Add(new LatestSaver(_folder.Root, "latest"));
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => throw new TimeoutException(), CallbackOrder.External, every: 2);

        Assert.Throws<TimeoutException>(() => loop.Run());

        Assert.Equal([Name(1), "latest.safetensors"], _folder.Files());
        Assert.Equal(1, Scripted.WIn(_folder.PathOf("latest.safetensors")));
    }

    [Fact]
    public void Weights_with_NaN_never_cost_the_last_good_checkpoint()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Batches([0]), model) { Epochs = 9, Losses = Mse, Checkpoints = new(_folder.Root) { KeepLast = 1 } };
        loop.Pipeline.On(LoopEvent.GradientsReady, run => run.Optimizer.Gradients()[0].fill_(run.Epoch == 2 ? float.NaN : 0));

        Assert.Contains("'_w' holds NaN", StandardErrorOf(() => Assert.Equal(RunOutcome.Stopped, loop.Run().Outcome)), StringComparison.Ordinal);

        Assert.Equal([Name(2), Name(3), $"{Name(3)}.diverged"], _folder.Files());
        Assert.Equal(0, Scripted.WIn(_folder.PathOf(Name(2))));
    }

    [Fact]
    public void Statistics_that_a_bad_batch_spoilt_do_not_replace_the_checkpoint_of_the_same_step()
    {
        using var model = TopLevelModule.Supervised(Classifier(noisy: true));
        var loop = new TrainLoop<SupervisedBatch>(Blobs(4), model) { Epochs = 2, Losses = CrossEntropy, Checkpoints = new(_folder.Root) { KeepLast = 1 } };
        loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) => batch.Input.fill_(float.NaN), every: 2);

        StandardErrorOf(() => loop.Run());

        model.Load(_folder.PathOf(Name(1)));
        Assert.DoesNotContain(model.Model.Weights(), double.IsNaN);
    }

    [Fact]
    public void Writers_that_share_a_folder_leave_each_other_alone()
    {
        File.WriteAllText(_folder.PathOf($".dead{DurableFile.TemporaryEnding}"), "half");
        Parallel.For(0, 400, new ParallelOptions { MaxDegreeOfParallelism = 4 }, index =>
        {
            DurableFile.PrepareFolder(_folder.Root);
            DurableFile.WriteText(_folder.PathOf($"{index % 2}.txt"), "whole");
        });
        Assert.Equal(["0.txt", "1.txt"], _folder.Files());
    }

    [Fact]
    public void A_fault_at_any_step_of_a_save_is_reported_and_leaves_the_previous_checkpoint_and_no_stray_file()
    {
        int faults = 0;
        for (bool hasFailed = true; hasFailed; faults++)
        {
            using var folder = new TempFolder();
            Disk.Current = new();
            Loop(epochs: 1, new(folder.Root) { KeepLast = 1 }).Run();
            var disk = new FailingDisk(faults);
            Disk.Current = disk;

            Exception? error = Record.Exception(() => Loop(epochs: 2, new(folder.Root) { KeepLast = 1 }).Run());

            hasFailed = disk.FailedIn is not null;
            Assert.Equal(hasFailed, error is IOException && error.Message.Contains(Name(2), StringComparison.Ordinal) && error.Message.Contains("No space", StringComparison.Ordinal));
            Assert.Equal(!hasFailed ? [Name(2)] : disk.FailedIn == nameof(Disk.FlushFolder) ? [Name(1), Name(2)] : [Name(1)], folder.Files());
            Assert.Equal(hasFailed ? 1 : 2, Scripted.WIn(folder.PathOf(folder.Files()[0])));
        }

        // Creating, at least the header, a tensor and the checksum, flushing, renaming, and flushing the folder.
        Assert.True(faults > 7);
    }

    [Fact]
    public void A_failed_save_over_a_file_leaves_the_old_one()
    {
        string path = _folder.PathOf("model.safetensors");
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 1, null);
        loop.Model.Save(path, weightsOnly: true);
        loop.Run();
        foreach (int operation in Enumerable.Range(0, 6))
        {
            Disk.Current = new FailingDisk(operation);
            Refused(() => loop.Model.Save(path, weightsOnly: true), path);
            Assert.Equal((0, 1), (Scripted.WIn(path), _folder.Files().Length));
        }
    }

    private static string Name(int step) => $"checkpoint-{step:D9}.safetensors";

    // Each step adds 1 to w.
    private static TrainLoop<SupervisedBatch> Loop(int epochs, CheckpointOptions? options, int stepsPerEpoch = 1) => new(Counting(stepsPerEpoch), OneNumber(Optim.Sgd(1)))
    {
        Epochs = epochs,
        BatchSize = 1,
        Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
        Checkpoints = options,
    };

    private void Damage(string name)
    {
        byte[] bytes = File.ReadAllBytes(_folder.PathOf(name));
        bytes[^1] ^= 1;
        File.WriteAllBytes(_folder.PathOf(name), bytes);
    }

    /// <summary>Is full at its n-th operation. A write then gets half of its bytes through.</summary>
    private sealed class FailingDisk(int operations) : Disk
    {
        public string? FailedIn { get; private set; }

        public override FileStream Create(string path) => Count() ? new FailingFile(path, this) : throw Full();

        public override void Flush(FileStream file) => base.Flush(Count() ? file : throw Full());

        public override void Rename(string from, string to) => base.Rename(Count() ? from : throw Full(), to);

        public override void FlushFolder(string folder) => base.FlushFolder(Count() ? folder : throw Full());

        private static IOException Full() => new("No space left on device");

        private bool Count([System.Runtime.CompilerServices.CallerMemberName] string operation = "")
        {
            if (operations-- == 0)
                FailedIn = operation;
            return operations != -1;
        }

        private sealed class FailingFile(string path, FailingDisk disk) : FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.Read | FileShare.Delete)
        {
            public override void Write(byte[] buffer, int offset, int count)
            {
                bool works = disk.Count();
                base.Write(buffer, offset, works ? count : count / 2);
                if (!works)
                    throw Full();
            }
        }
    }
}
