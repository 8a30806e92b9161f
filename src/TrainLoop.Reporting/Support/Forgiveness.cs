namespace TrainLoop.Reporting;

/// <summary>Keeps a callback's failure to show or write from ending the run, and warns of the first one.</summary>
internal sealed class Forgiveness
{
    private bool _hasWarned;

    public bool Try(Callback owner, Action action)
    {
        try
        {
            action();
            return true;
        }
        catch (Exception error) when (error is not (OperationCanceledException or StopTrainingException or RankFailedException))
        {
            if (!_hasWarned)
                Warn(Printable($"{owner.Name} failed, but the run goes on: {error.GetBaseException().Message}"));
            _hasWarned = true;
            return false;
        }
    }
}
