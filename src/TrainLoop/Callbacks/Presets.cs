using System.ComponentModel;
using TrainLoop.Scores;

namespace TrainLoop.Callbacks;

/// <summary>Usual sets of callbacks, added in one call. They write to the folder of one <see cref="Experiment"/>.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Presets
{
    /// <summary>Saves the run after every epoch, with a <see cref="LatestSaver"/>, and on request the best ones too, with a <see cref="BestSaver"/>.</summary>
    /// <param name="loop">The loop, which is changed and returned.</param>
    /// <param name="experiment">The folder, unless the loop has an experiment already.</param>
    /// <param name="keepLast">How many epochs' files stay; by default, all.</param>
    /// <param name="keepBest">How many of the best to keep besides.</param>
    /// <param name="monitor">The series that says which are best.</param>
    public static TrainLoop<TBatch> WithCheckpoints<TBatch>(
        this TrainLoop<TBatch> loop, Experiment? experiment = null, int? keepLast = null, int keepBest = 0, string monitor = "val/loss")
        where TBatch : class, IMiniBatch => loop.With(
            experiment,
            new LatestSaver(name: "epoch_{epoch:D4}") { KeepLast = keepLast },
            Require.NotNegative(keepBest) > 0 ? new BestSaver(monitor: monitor, name: BestSaver.RankedName(monitor)) { Keep = keepBest, LoadBestAtEnd = false } : null);

    /// <summary>Saves the final model, the hyperparameters and the history, and through <see cref="FinalResults"/> the packages' results.</summary>
    /// <param name="loop">The loop, which is changed and returned.</param>
    /// <param name="experiment">The folder, unless the loop has an experiment already.</param>
    /// <param name="validation">A package for the validation split.</param>
    /// <param name="test">A package for the test split.</param>
    /// <param name="withPredictions">Whether the results also hold the truth and the predictions.</param>
    public static TrainLoop<TBatch> WithFinalSave<TBatch>(
        this TrainLoop<TBatch> loop, Experiment? experiment = null, ResultPackage? validation = null, ResultPackage? test = null, bool withPredictions = false)
        where TBatch : class, IMiniBatch => loop.With(
            experiment,
            new HistoryWriter { OnlyAtEnd = true },
            (validation ?? test) is null && !withPredictions ? null : new FinalResults(validation, test) { WithPredictions = withPredictions });

    private static TrainLoop<TBatch> With<TBatch>(this TrainLoop<TBatch> loop, Experiment? experiment, params ICallback<TBatch>?[] callbacks)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(loop);
        Experiment? present = loop.Pipeline.Find<Experiment>();
        if (present is null)
            loop.Callbacks.Add(experiment ?? throw new ArgumentException("The loop has no folder to save to. Pass an Experiment.", nameof(experiment)));
        else if (experiment is not null && experiment != present)
            throw new ArgumentException("The loop has an Experiment already, and can have only one. Pass none.", nameof(experiment));
        foreach (ICallback<TBatch> callback in callbacks.OfType<ICallback<TBatch>>())
            loop.Callbacks.Add(callback);
        return loop;
    }
}
