namespace TrainLoop;

/// <summary>One dry run, which listens to its own steps.</summary>
internal sealed class DryRun<TBatch>(TrainLoop<TBatch> loop, int steps) : Callback
    where TBatch : class, IMiniBatch
{
    private const string Over = "The dry run is over.";
    private const double SlowShare = 0.25;

    // Below this a share says more about the runtime's warm-up than about the code.
    private static readonly TimeSpan Noticeable = TimeSpan.FromMilliseconds(2);

    private readonly List<string> _problems = [], _advice = [];
    private readonly List<long> _liveTensors = [];
    private readonly HashSet<string> _withGradient = [], _learning = [];
    private readonly StepProfile _profile = new();
    private bool _hasNonFiniteGradient;

    public override int Order => int.MaxValue;

    public DryRunReport Run()
    {
        DirectoryInfo scratch = Directory.CreateTempSubdirectory("trainloop-dry-run-");
        (Exception? failure, long? bytes, long? totalSteps) = (null, null, null);
        try
        {
            Train(scratch.FullName);
            totalSteps = loop.TotalSteps;
            if (CheckpointFolder.List(scratch.FullName) is [var saved, ..])
            {
                ModelState<TBatch>.Read(loop.Model, saved, new()).Dispose();
                bytes = new FileInfo(saved).Length;
            }

            CheckFolder();
        }
        catch (Exception error)
        {
            failure = error;
            _problems.Add(error.Message);
        }
        finally
        {
            scratch.Delete(recursive: true);
        }

        OrderedDictionary<string, TimeSpan> times = _profile.Means;
        TimeSpan step = times.Values.Aggregate(TimeSpan.Zero, (sum, time) => sum + time);
        return new DryRunReport
        {
            Problems = _problems,
            Advice = [.. _advice, .. times.Where(part => part.Value > Noticeable && part.Value > step * SlowShare).Select(part => Slow(part.Key, part.Value / step)).OfType<string>()],
            Failure = failure,
            StepTimes = times,
            TrainingTime = totalSteps is { } count && failure is null ? TimeSpan.FromSeconds(Math.Min(step.TotalSeconds * count, int.MaxValue)) : null,
            CheckpointBytes = bytes,
            LeftOut = [.. loop.Callbacks.Where(callback => !TakesPart(callback)).Select(callback => callback.Name)],
        };
    }

    public override void OnGradientsReady(IRunContext run)
    {
        foreach ((string name, Tensor parameter) in run.Optimizer.Groups.SelectMany(group => group.Names.Zip(group.Parameters)).Where(entry => entry.Second.requires_grad))
        {
            _learning.Add(name);
            if (parameter.grad is not { } gradient)
                continue;
            _withGradient.Add(name);
            // With a loss scale, an overflow now and then is how the scale is found.
            if (!_hasNonFiniteGradient && run.LossScale == 1 && !gradient.is_sparse && gradient.isfinite().all().ToNumber() == 0)
            {
                _hasNonFiniteGradient = true;
                _problems.Add($"The gradient of '{name}' is not finite. Look for a root, logarithm or division at 0 in the model or the loss.");
            }
        }
    }

    public override void OnStepStart(IRunContext run) => _liveTensors.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount);

    public override void OnStepEnd(IRunContext run)
    {
        if (_liveTensors.Count >= steps)
            run.EndPhase();
    }

    public override void OnEvalBatchEnd(IRunContext run, IMiniBatch batch)
    {
        if (run.BatchIndex + 1 >= steps)
            run.EndPhase();
    }

    public override void OnEpochEnd(IRunContext run) => run.Stop(Over);

    private static bool TakesPart(ICallback<TBatch> callback) =>
        Trials.IsSafe(callback) && callback.Order is < CallbackOrder.Checkpoint or (>= CallbackOrder.Stopping and < CallbackOrder.External);

    private void Train(string folder)
    {
        SettingsCheck.Training(loop);
        using var trial = new Trial<TBatch>(loop, TakesPart);
        TrainResult result = trial.Copy([.. _profile.Around(trial.Callbacks), this], checkpointFolder: folder).Run();
        if (result.StopReason != Over)
            _problems.Add($"The run stopped: {result.StopReason}");
        else if (result.Progress.Step == 0)
            _advice.Add("Every step was skipped, so no update was tried.");
        if (_learning.Except(_withGradient).ToArray() is { Length: > 0 } idle)
            _advice.Add($"No gradient reached {Some(idle)}. Use them in the forward pass, or freeze them.");
        // The optimizer makes its state in the first step. Workers make tensors on other threads, which this count does not see.
        if (_liveTensors.Count > 3 && loop.Workers == 0 && _liveTensors.Skip(1).Zip(_liveTensors.Skip(2)).All(pair => pair.Second > pair.First))
            _advice.Add(Invariant($"Each step leaves {_liveTensors[^1] - _liveTensors[^2]} more tensors alive. Dispose what is given to Keep or detached from its dispose scope."));
    }

    private void CheckFolder()
    {
        if (loop.Checkpoints is not { } options || loop.Model.World.Rank > 0)
            return;
        string existing = Path.GetFullPath(options.Folder);
        while (!Path.Exists(existing))
            existing = Path.GetDirectoryName(existing)!;
        try
        {
            File.Create(Path.Combine(existing, $".{Guid.NewGuid():N}{DurableFile.TemporaryEnding}"), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            _problems.Add($"Nothing can be written in {existing}. Give Checkpoints a folder that can be written to.");
        }

        if (options.FindLatest() is { } latest)
            _advice.Add($"The run will resume from {latest}. For a new run, give Checkpoints another folder.");
    }

    private string? Slow(string part, double share) =>
        part == StepProfile.Loading ? Invariant($"Loading takes {100 * share:F0}% of a step. Raise Workers above {loop.Workers}, or prepare the data once.")
        : loop.Callbacks.Any(callback => callback.Name == part) ? Invariant($"The callback {part} takes {100 * share:F0}% of a step. Let it act less often, if it only observes.")
        : null;
}
