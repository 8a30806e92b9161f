namespace TrainLoop.TaskGraph;

// Steps that the caller drives, each of which is a task of one step.
internal sealed partial class TaskRunner
{
    private bool _hasOpenNodes;

    public bool IsByHand { get; }

    public void Prepare(ExecutableGraph selection, bool training) => ByHand(selection, training, task => Begin(task, selection));

    public void DryRun(ExecutableGraph selection, bool training) =>
        ByHand(selection, training, task => Begin(task, selection) && Events.Steered(() => selection.Apply(node => node.DryRun(), phase: nameof(TaskNode.DryRun))));

    public bool Iterate(ExecutableGraph selection, bool training) => ByHand(selection, training, task =>
    {
        Rounds.EndBefore(task, startsPass: true);
        Advance(task, selection);
        return !Events.IsInterrupted;
    });

    private bool ByHand(ExecutableGraph selection, bool training, Func<NodeTask, bool> work)
    {
        using IDisposable listening = Events.Begin(default);
        if (!_hasOpenNodes)
        {
            OpenNodes();
            foreach ((_, Learner learner) in GraphModules.LearnersOf(_graph))
                learner.Remaining = null;
            _hasOpenNodes = true;
        }

        if (_prepared is not var (nodes, earlier) || nodes != selection || earlier.IsTraining != training)
            RunPlan.Check(selection, training);
        Place = default;
        try
        {
            return work(GraphTask.Steps(1, training, selection.Query.All));
        }
        catch (StopTrainingException)
        {
            return false;
        }
        finally
        {
            Task = null;
            Events.SwitchPhase(null);
        }
    }
}
