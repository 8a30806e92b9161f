using System.Runtime.CompilerServices;

namespace TrainLoop;

/// <summary>
/// What a callback can see of a run, and how it can steer it. A fake for a unit test needs only the first five members and
/// those that the callback uses.
/// </summary>
public interface IRunContext
{
    /// <summary>How far training has come.</summary>
    TrainingProgress Progress { get; }

    /// <summary>The user's module.</summary>
    nn.Module Model { get; }

    /// <summary>What has been recorded so far.</summary>
    History History { get; }

    /// <summary>Records a value in the history, at the current epoch and step.</summary>
    void Log(string name, double value);

    /// <summary>
    /// Ends the run after this event has reached all callbacks. The end events of the open batch, step, phase and epoch still
    /// come; an update that has not been made is left out.
    /// </summary>
    void Stop(string reason);

    /// <summary>What the loop is doing; <see cref="Phase.Train"/> between the phases of a training run.</summary>
    Phase Phase => Phase.Train;

    /// <summary>Which data the phase goes through.</summary>
    Split Split => Split.Train;

    /// <summary>The current epoch, from 0. Unlike <see cref="TrainingProgress.Epoch"/>, it has not advanced in <c>OnEpochEnd</c>.</summary>
    int Epoch => Progress.Epoch;

    /// <summary>The current batch's position in its phase, from 0.</summary>
    long BatchIndex => Progress.IterationInEpoch;

    /// <summary>The number of batches in the phase, if that is known.</summary>
    long? BatchCount => null;

    /// <summary>The current batch, which after a step's batches is the last of them; otherwise null.</summary>
    IMiniBatch? Batch => null;

    /// <summary>The numbers of the current batch, or from <c>OnGradientsReady</c> on of the whole step.</summary>
    StepResult Result => throw Missing();

    /// <summary>The phase's losses and per-item metrics so far, by their keys.</summary>
    IReadOnlyDictionary<string, double> RunningMeans => new Dictionary<string, double>();

    /// <summary>In an end event, whether part of the batch, step, phase or epoch was left out.</summary>
    bool IsCutShort => false;

    /// <summary>Whether the caller asked for no output.</summary>
    bool IsQuiet => false;

    /// <summary>Why the run ended; null until then.</summary>
    RunOutcome? Outcome => null;

    /// <summary>The first reason given for stopping, if any.</summary>
    string? StopReason => null;

    /// <summary>The exception that ends the run, if any.</summary>
    Exception? Failure => null;

    /// <summary>The run's settings, from its start on.</summary>
    RunConfig Config => throw Missing();

    /// <summary>Where the model runs.</summary>
    Device Device => CPU;

    /// <summary>The ranks that train together.</summary>
    IProcessGroup World => ProcessGroup.Alone;

    /// <summary>Whether this is rank 0, which writes the run's files.</summary>
    bool IsMainRank => World.Rank == 0;

    /// <summary>Whether this is the first rank on its machine.</summary>
    bool IsLocalMainRank => World.LocalRank == 0;

    /// <summary>
    /// The factor by which losses are multiplied for the backward pass, so that small Float16 gradients survive. It is read
    /// after <c>OnStepStart</c>, and the gradients are divided by it before <c>OnGradientsReady</c>. Each run starts with 1.
    /// </summary>
    double LossScale { get => 1; set => throw Missing(); }

    /// <summary>The optimizer. If there are several, it is the one whose gradients are ready, that has updated or, if they alternate, whose backward pass it is; and otherwise all of them as one.</summary>
    IOptimizer Optimizer => throw Missing();

    /// <summary>The optimizers. With several, each has its own <c>OnGradientsReady</c> and <c>OnUpdateEnd</c> in a step.</summary>
    IReadOnlyList<IOptimizer> Optimizers => [Optimizer];

    /// <summary>Notes between callbacks.</summary>
    MessageBoard Messages => throw Missing();

    /// <summary>The factor of the penalty that the model returns.</summary>
    double RegularizerWeight { get => throw Missing(); set => throw Missing(); }

    /// <summary>Whether the run carries on from a checkpoint, or from an earlier call of the same loop.</summary>
    bool IsResumed => false;

    /// <summary>The names that the loop's losses and metrics are recorded under, and for each whether higher is better.</summary>
    IReadOnlyDictionary<string, bool> Directions => new Dictionary<string, bool>();

    /// <summary>
    /// Saves the run, in the background, from the next point at which it can be resumed: the end of the step, epoch or run.
    /// A failure to save ends the run. A run that fails drops the saves that it has not begun.
    /// </summary>
    /// <param name="path">The file; its folder is created.</param>
    /// <param name="weightsOnly">Whether to write just the module's tensors.</param>
    /// <param name="whenSaved">Called on another thread once the file is safely on disk.</param>
    void Save(string path, bool weightsOnly = false, Action? whenSaved = null) => throw Missing();

    /// <summary>Loads a file, once the saves under way are done. More than weights can be loaded only in <c>OnTrainStart</c>.</summary>
    /// <param name="path">The file.</param>
    /// <param name="strict">Whether the file must have exactly the model's tensors. If it does not, only the matching weights are loaded.</param>
    /// <param name="weightsOnly">Whether optimizer, progress and the rest of the run are left as they are.</param>
    /// <param name="ignoreSavedRates">Whether this program's learning rates, momenta and weight decays are used, rather than the saved ones.</param>
    LoadResult Load(string path, bool strict = true, bool weightsOnly = false, bool ignoreSavedRates = false) => throw Missing();

    /// <summary>Leaves out the rest of the current batch. Before its backward pass, that keeps it out of gradients and means.</summary>
    void SkipBatch() => throw Missing();

    /// <summary>Leaves out this step's update and drops its gradients. The schedule does not advance.</summary>
    void SkipStep() => throw Missing();

    /// <summary>Leaves out the phase's remaining batches. Gradients that have been accumulated still make an update.</summary>
    void EndPhase() => throw Missing();

    /// <summary>Like <see cref="EndPhase"/>, and also leaves out the rest of the epoch with its validation.</summary>
    void EndEpoch() => throw Missing();

    /// <summary>At a batch's start, gives later callbacks and the model another batch of the loop's type.</summary>
    void ReplaceBatch(IMiniBatch batch) => throw Missing();

    /// <summary>Adds a named term to the batch's loss, up to <c>OnLossEnd</c>: a value per sample, or their mean.</summary>
    void AddLoss(string name, Tensor value, double weight = 1) => throw Missing();

    /// <summary>An extra forward pass on a batch of the loop's type, without events.</summary>
    void Forward(IMiniBatch batch) => throw Missing();

    /// <summary>The weighted total of the loop's losses for a batch that has its output. Nothing is recorded, and no callback adjusts it.</summary>
    Tensor ComputeLoss(IMiniBatch batch) => throw Missing();

    /// <summary>
    /// Between a batch's start and end, replaces each number by its sum over the ranks that are working on that batch. Unlike
    /// <see cref="IProcessGroup.AllReduce(Span{double}, string)"/> it works although some rank has no sample, or has skipped its share.
    /// </summary>
    void SumOverBatch(Span<double> values) { }

    /// <summary>Lets a tensor outlive the step. The caller disposes it.</summary>
    Tensor Keep(Tensor tensor) => tensor.DetachFromDisposeScope();

    /// <summary>A random stream that depends only on the seed, the name and the position in the run; between a batch's start and end, also on the rank.</summary>
    Random RandomFor(string name) => throw Missing();

    /// <summary>Sends an event of your own to the callbacks that implement <see cref="IHandle{TEvent}"/>.</summary>
    void Raise<TEvent>(TEvent payload) => throw Missing();

    /// <summary>The first callback of a type that hears this phase, or null.</summary>
    T? FindCallback<T>()
        where T : class => null;

    /// <summary>Keeps events from some of the run's callbacks, until the result is disposed.</summary>
    IDisposable Suspend(params IEnumerable<object> callbacks) => throw Missing();

    /// <summary>See <see cref="TrainLoop{TBatch}.Predict"/>. The pass raises events in <see cref="Phase.Predict"/>.</summary>
    Predictions Predict(Split split, PredictOptions? options = null) => throw Missing();

    /// <summary>See <see cref="TrainLoop{TBatch}.EvaluateLoss(Split, bool)"/>. The pass raises events in <see cref="Phase.Predict"/>.</summary>
    IReadOnlyDictionary<string, double> EvaluateLoss(Split split, bool force = false) => throw Missing();

    /// <summary>
    /// A split's losses and metrics for the model as it is now, by their keys. Nothing is cached or recorded, and the pass raises
    /// events in <see cref="Phase.Predict"/>.
    /// </summary>
    /// <param name="split">The data. The training set comes in a fixed shuffled order, so that its batches are like those of training.</param>
    /// <param name="listeners">Callbacks that hear only this pass.</param>
    IReadOnlyDictionary<string, double> Evaluate(Split split, params IEnumerable<ICallback<IMiniBatch>> listeners) => throw Missing();

    /// <summary>Whether the loop has data for a split.</summary>
    bool Has(Split split) => split == Split.Train;

    private NotSupportedException Missing([CallerMemberName] string member = "") => new($"{NameOf(GetType())} does not implement IRunContext.{member}.");
}
