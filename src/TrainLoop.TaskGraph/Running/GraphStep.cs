namespace TrainLoop.TaskGraph;

/// <summary>One step of a task: its iterations, each with the forward, backward and update phases of all nodes.</summary>
internal sealed class GraphStep(TaskRunner runner, NodeTask task, ExecutableGraph selection, int iterations) : IDisposable
{
    private static readonly MeterValue NoBatch = new(0, 0);

    private readonly TaskGraph _graph = selection.Owner;
    private readonly GraphEvents _events = runner.Events;
    private readonly PhaseState<IMiniBatch> _phase = runner.Events.Current;
    private readonly StepGradients _gradients = new(selection, runner.Events, isAccumulated: iterations > 1);
    private readonly List<BatchScore> _scores = [];
    private readonly List<IOptimizer> _stepped = [];
    private HashSet<TaskNode>? _withoutSamples;
    private int _countedIterations, _countedScores;
    private bool _isCounted;

    /// <returns>Whether the step was completed, rather than stopped.</returns>
    public bool Run()
    {
        using IDisposable gradientMode = set_grad_enabled(task.IsTraining);
        foreach (TaskNode node in selection.DataNodes)
            ((IDataNode)node).Mark();
        try
        {
            _events.Reseed(task.IsTraining ? RandomPurpose.Step : RandomPurpose.Evaluation, RandomPosition(), byRank: true);
            bool goesOn = true;
            for (int i = 1; i <= iterations && goesOn; i++)
            {
                (bool isFirst, bool isLast) = (i == 1, i == iterations);
                _graph.ForgetIteration();
                goesOn = _graph.Tensors.Collect(scope => Iterate(scope, isFirst, isLast));
            }

            return goesOn;
        }
        finally
        {
            if (task.IsTraining)
                _gradients.Clear();
            _phase.ForgetBatch();
            if (!_isCounted)
                Abandon();
        }
    }

    public void Dispose() => _gradients.Dispose();

    /// <summary>
    /// A task that ends here has used the step's batches up. A run that ends here has not, since carrying on makes the step again.
    /// A caller who drives the steps may want to get past a bad batch.
    /// </summary>
    private void Abandon()
    {
        if (_events.IsEpochEnded || runner.IsByHand || _stepped.Count > 0)
        {
            runner.Rounds.Add(task, _scores.Take(_countedScores));
            return;
        }

        CountIterations(-_countedIterations, steps: 0);
        foreach (TaskNode node in selection.DataNodes)
            ((IDataNode)node).Rewind();
    }

    // As in a loop, every evaluation epoch draws the same numbers.
    private long RandomPosition() => task.IsTraining ? _graph.Training.Iterations : task.IsStepMode ? _graph.Evaluation.Iterations : runner.Place.Iteration;

    private bool Iterate(DisposeScope scope, bool isFirst, bool isLast)
    {
        (_phase.BatchIndex, _withoutSamples) = (runner.Rounds.IndexOfNext(task), null);
        if (task.IsTraining && isFirst && !Start())
            return false;
        var score = new BatchScore();
        if (!_events.Steered(() => Forward(scope, score)))
            return false;
        List<BatchScore> scores = BatchScore.Gather(_events.World, [score]);
        if (task.IsTraining && !_events.Steered(() => Backward(score, scores)))
            return false;
        _scores.AddRange(scores);
        if (task.IsTraining && isLast && !StepOptimizers())
            return false;

        // An update that has been made counts, even if a node stops the task or the run right after it.
        bool goesOn, isWhole = false;
        try
        {
            goesOn = _events.Steered(Update);
            isWhole = !_events.IsEpochEnded;
        }
        finally
        {
            if (isWhole || _stepped.Count > 0)
                Count(isLast);
        }

        if (task.IsTraining && isLast && _isCounted)
            Finish();
        return goesOn;
    }

    private bool Start()
    {
        foreach (TaskNode node in selection.Nodes)
        {
            if (node is IModuleNode module)
                _graph.Calls.Call(node.Name, "Schedule", module.Learner, static learner => learner.ApplySchedules());
        }

        _phase.IsStepSkipped = false;
        _events.Fire(LoopEvent.StepStart);
        return !_events.IsInterrupted;
    }

    private void Forward(DisposeScope scope, BatchScore score)
    {
        foreach (TaskNode node in selection.DataNodes)
            _graph.Calls.Call(node.Name, "Load", ((IDataNode)node, scope), static call => call.Item1.Fetch(call.Item2));
        if (selection.DataNodes.Length == 0)
            Allocator.CollectIfDue();
        IMiniBatch batch = (selection.DataNodes.FirstOrDefault() as IDataNode)?.Batch ?? NoBatch;
        (score.Samples, _phase.Batch, _phase.Result) = (batch.Count, batch, new([score], batch));
        _events.Fire(task.IsTraining ? LoopEvent.BatchStart : LoopEvent.EvalBatchStart);
        ForwardAll(batch, _phase.Audience.ForwardAdjusters);
        foreach ((int index, LossNode node) in selection.LossNodes.Index())
        {
            if (node.Term is { } term)
                score.Terms.Add(term with { Name = runner.Plan.SeriesOf(node, task), Weight = term.Weight * node.Weight, Kind = index });
        }

        _events.Fire(LoopEvent.ForwardEnd);
        if (score.Terms.Count == 0)
            return;
        _events.Fire(LoopEvent.LossEnd);
        if (task.IsTraining)
            _events.Fire(LoopEvent.BackwardStart);
    }

    private void ForwardAll(IMiniBatch batch, IAdjustsForward<IMiniBatch>[] adjusters)
    {
        if (adjusters is [.. var earlier, var last])
            last.AdjustForward(_events, batch, () => ForwardAll(batch, earlier));
        else
            ForEachWithSamples(static node => node.Context.Outputs.Run(node));
    }

    private void Backward(BatchScore own, List<BatchScore> scores)
    {
        _gradients.Add(own, scores);
        Call(nameof(TaskNode.Backward), static node => node.Backward());
        if (own.Terms.Count > 0)
            _events.Fire(LoopEvent.BackwardEnd);
        _events.Fire(LoopEvent.BatchEnd);
    }

    private void Update()
    {
        Call(nameof(TaskNode.Update), static node => node.Update());
        if (!task.IsTraining)
            _events.Fire(LoopEvent.EvalBatchEnd);
    }

    private void Call(string phase, Action<TaskNode> hook) => ForEachWithSamples(node =>
    {
        if (_withoutSamples?.Contains(node) != true)
            _graph.Calls.Call(node.Name, phase, node, hook);
    });

    private void ForEachWithSamples(Action<TaskNode> action)
    {
        foreach (TaskNode node in selection.Nodes)
        {
            try
            {
                action(node);
            }
            catch (NoSamplesException)
            {
                (_withoutSamples ??= []).Add(node);
            }
        }
    }

    /// <summary>Every rank gets here or none does, so a node that stops the task cannot leave them with different weights.</summary>
    private bool StepOptimizers()
    {
        _gradients.Complete();
        _phase.Result = new([.. _scores], _phase.Batch);
        bool skipsAll = _phase.IsStepSkipped;
        List<(TaskNode Node, IOptimizer Optimizer)> due = [];
        foreach (TaskNode node in selection.Nodes)
        {
            foreach (IOptimizer optimizer in (node as IModuleNode)?.Learner.Optimizers ?? [])
            {
                _phase.Optimizer = optimizer;
                _events.Fire(LoopEvent.GradientsReady);
                if (!_phase.IsStepSkipped)
                    due.Add((node, optimizer));
                (_phase.Optimizer, _phase.IsStepSkipped) = (null, skipsAll);
            }
        }

        if (_events.IsInterrupted)
            return false;
        foreach ((int index, (TaskNode node, IOptimizer optimizer)) in due.Index())
        {
            _graph.Calls.Call(node.Name, "Step", optimizer, static optimizer => optimizer.Step());
            if (index == 0 || due[index - 1].Node != node)
                ((IModuleNode)node).Learner.CountStep();
            _stepped.Add(optimizer);
        }

        return true;
    }

    private void Count(bool isLast)
    {
        bool isStep = isLast && (!task.IsTraining || _stepped.Count > 0 || (!_phase.IsStepSkipped && !_gradients.HasOptimizers));
        CountIterations(1, isStep ? 1 : 0);
        if (isLast)
            runner.Rounds.Add(task, _scores);
        (_countedScores, _isCounted, _phase.Result) = (_scores.Count, isLast, new([.. _scores], _phase.Batch, isStep));
    }

    private void CountIterations(int count, int steps)
    {
        GraphCounters counters = task.IsTraining ? _graph.Training : _graph.Evaluation;
        counters = counters with { Steps = counters.Steps + steps, Iterations = counters.Iterations + count };
        (_graph.Training, _graph.Evaluation) = task.IsTraining ? (counters, _graph.Evaluation) : (_graph.Training, counters);
        runner.Rounds.CountIterations(task, count);
        runner.Place = runner.Place with { Iteration = runner.Place.Iteration + count, IsOpened = runner.Place.Iteration + count == 0 };
        _countedIterations += count;
    }

    private void Finish()
    {
        StepResult result = _phase.Result!;
        if (result.Stepped && _scores.Exists(score => score.Parts.Count > 0))
            _graph.History.StepLog.Add(_graph.Training.Steps, result, (_stepped.FirstOrDefault() ?? NoOptimizer.Instance).Groups[0]);
        foreach (IOptimizer optimizer in _stepped)
        {
            _phase.Optimizer = optimizer;
            _events.Fire(LoopEvent.UpdateEnd);
        }

        _phase.Optimizer = null;
        _events.Fire(LoopEvent.StepEnd, isCutShort: !result.Stepped);
    }
}
