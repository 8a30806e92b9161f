namespace TrainLoop.TaskGraph;

/// <summary>
/// Cuts a run into what callbacks know as epochs. A round is a training epoch, or up to <see cref="GraphRunOptions.LogEvery"/> steps of
/// step-mode tasks, with the evaluations that follow. It therefore ends only when the next training starts.
/// </summary>
internal sealed class Rounds(TaskGraph graph, TaskRunner runner)
{
    private LossTotals _training = new(), _evaluation = new();
    private (long Steps, int Rounds) _before = (graph.Training.Steps, graph.FinishedRounds);
    private long _iterations, _plannedSteps;
    private EpochStage _stage;

    /// <summary>Whether the latest round has all its steps, and no checkpoint has been considered for it.</summary>
    public bool HasNewValues { get; set; }

    public TrainingProgress Progress => new()
    {
        Step = graph.Training.Steps,
        Iteration = graph.Training.Iterations,
        Epoch = graph.FinishedRounds,
        IterationInEpoch = _iterations,
        Fraction = runner.IsFinished ? 1 : _plannedSteps == 0 ? 0 : Math.Min(1, (double)(graph.Training.Steps - _before.Steps) / _plannedSteps),
    };

    private GraphEvents Events => runner.Events;

    /// <summary>The round that values are recorded in: the open one, or else the last.</summary>
    public static int Current(TaskGraph graph) => graph.Runner?.Rounds._stage is null or EpochStage.Start ? Math.Max(0, graph.FinishedRounds - 1) : graph.FinishedRounds;

    /// <summary>Tells callbacks the run's length, once it is known where the run starts.</summary>
    public void Describe(bool startsAnew)
    {
        if (startsAnew)
            _before = (graph.Training.Steps, graph.FinishedRounds);
        _plannedSteps = runner.Plan.TrainingSteps;
        Events.Describe(config => config with
        {
            TotalSteps = _before.Steps + _plannedSteps,
            TotalEpochs = _before.Rounds + runner.Plan.Rounds is <= int.MaxValue and long total ? (int)total : null,
            BatchSize = runner.Plan.LeadingData?.TrainingBatchSize ?? 0,
        });
    }

    /// <summary>A loss node that is called <c>loss</c> takes the place of the total.</summary>
    public OrderedDictionary<string, double> Means(bool training)
    {
        LossTotals totals = training ? _training : _evaluation;
        OrderedDictionary<string, double> means = totals.IsEmpty ? [] : new() { [LossTotals.TotalName] = totals.Total };
        foreach ((string name, LossValue part) in totals.Parts)
            means[name] = part.Raw;
        return means;
    }

    /// <summary>Ends the round's steps, or the round, if the task's next step cannot belong to them. One at a time, so that saves can come between.</summary>
    /// <returns>Whether anything has ended.</returns>
    public bool EndBefore(NodeTask task, bool startsPass)
    {
        if (_stage == EpochStage.Steps && (!task.IsTraining || (startsPass && task.HasEpochHooks && _iterations > 0)))
            EndSteps();
        else if (_stage == EpochStage.Validation && task.IsTraining)
            Close();
        else
            return false;
        return true;
    }

    public void BeforeStep(NodeTask task, bool startsPass)
    {
        Events.SwitchPhase(task);
        Events.Current.BatchCount = task is { IsTraining: true, HasEpochHooks: false } ? (long)runner.Options.LogEvery * graph.Accumulate : runner.Length;
        if (task.IsTraining && _stage == EpochStage.Start)
        {
            (_stage, _iterations, _training) = (EpochStage.Steps, 0, new());
            Events.Fire(LoopEvent.EpochStart);
        }
        else if (!task.IsTraining && startsPass)
        {
            _evaluation = new();
            Events.Fire(LoopEvent.EvalStart);
        }
    }

    public long IndexOfNext(NodeTask task) => task.IsTraining ? _iterations : runner.Place.Iteration;

    public void Add(NodeTask task, IEnumerable<BatchScore> scores)
    {
        foreach (BatchScore score in scores)
            (task.IsTraining ? _training : _evaluation).Add(score);
    }

    public void CountIterations(NodeTask task, int count) => _iterations += task.IsTraining ? count : 0;

    public void AfterStep(NodeTask task)
    {
        if (task is { IsTraining: true, HasEpochHooks: false } && _iterations >= Events.Current.BatchCount)
            EndSteps();
    }

    public void AfterPass(NodeTask task, bool isCutShort)
    {
        if (task is { IsTraining: true, HasEpochHooks: true })
        {
            EndSteps(isCutShort);
        }
        else if (!task.IsTraining && Events.Phase != Phase.Train)
        {
            graph.History.Record(task.Prefix, Means(training: false));
            Events.Fire(LoopEvent.EvalEnd, isCutShort);
            Events.SwitchPhase(null);
        }
    }

    public void Close(bool isCutShort = false)
    {
        EndSteps(isCutShort);
        if (_stage != EpochStage.Validation)
            return;
        (_stage, _iterations) = (EpochStage.Start, 0);
        graph.FinishedRounds++;
        Events.Fire(LoopEvent.EpochEnd, isCutShort);
        Events.Messages.EndEpoch();
    }

    public void SaveState(StateBag state)
    {
        state.SetInt64s("counters", [(int)_stage, _iterations, _before.Steps, _before.Rounds]);
        _training.SaveState(state.Section("training"));
        _evaluation.SaveState(state.Section("evaluation"));
    }

    public void LoadState(StateBag state)
    {
        long[] counters = state.GetInt64s("counters");
        (_stage, _iterations, _before) = ((EpochStage)counters[0], counters[1], (counters[2], (int)counters[3]));
        _training.Merge(state.Section("training"));
        _evaluation.Merge(state.Section("evaluation"));
    }

    private void EndSteps(bool isCutShort = false)
    {
        if (_stage != EpochStage.Steps)
            return;
        (_stage, HasNewValues) = (EpochStage.Validation, true);
        if (graph.World.Size > 1)
            graph.World.Realign(Events.Model);
        graph.History.Record(Split.Train.Prefix(), Means(training: true));
        Events.Fire(LoopEvent.StepsDone, isCutShort);
    }
}
