namespace TrainLoop.Callbacks;

/// <summary>Questions that many callbacks ask before they act.</summary>
internal static class RunConditions
{
    /// <summary>In an end event, whether a stop came first. Such an epoch stays open, and ends again if the run carries on.</summary>
    public static bool IsCutByStop(this IRunContext run) => run.IsCutShort && run.StopReason is not null;

    /// <summary>At the run's end, whether the model is the final one: neither an interruption nor an error came between.</summary>
    public static bool HasFinished(this IRunContext run) => run.Outcome is RunOutcome.Completed or RunOutcome.Stopped;

    /// <summary>Whether a name that is missing from a phase's first values may still come, as those of a package that runs now and then do.</summary>
    public static bool MayRecordLater(this IRunContext run) => run.FindCallback<EvaluatePackage>() is not null;

    /// <summary>Whether this rank of this run may write.</summary>
    public static bool WritesFiles(this IRunContext run) => run.IsMainRank && !run.Config.IsTrial;
}
