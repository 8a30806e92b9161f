namespace TrainLoop.Testing;

/// <summary>What a check gives to the function that makes its loop.</summary>
/// <param name="Folder">A folder for any files, which is deleted afterwards. A resumed run gets the same one.</param>
/// <param name="Checkpoints">The value for the loop's <see cref="TrainLoop{TBatch}.Checkpoints"/>.</param>
public sealed record CheckSetup(string Folder, CheckpointOptions? Checkpoints);

/// <summary>The checks of a callback, on <see cref="Tiny.Loop"/>.</summary>
public sealed class CallbackChecks : CallbackChecks<SupervisedBatch>
{
    /// <summary>For a callback that writes no files.</summary>
    /// <param name="createCallback">Makes a new callback for each run.</param>
    public CallbackChecks(Func<ICallback<SupervisedBatch>> createCallback)
        : base(createCallback, TinyLoop)
    {
    }

    /// <summary>For a callback that needs a folder.</summary>
    /// <param name="createCallback">Makes a new callback for each run, given a folder that is deleted afterwards.</param>
    public CallbackChecks(Func<string, ICallback<SupervisedBatch>> createCallback)
        : base(createCallback, TinyLoop)
    {
    }

    private static TrainLoop<SupervisedBatch> TinyLoop(CheckSetup setup) => Tiny.Loop(setup.Checkpoints);
}

/// <summary>
/// Checks that a callback keeps its contract, by comparing short runs bit for bit: the weights after each step, the history, the
/// outcome and the callback's saved state. A check that fails throws <see cref="CheckFailedException"/>.
/// </summary>
/// <param name="createCallback">Makes a new callback for each run, given a folder. One that is disposable is disposed afterwards.</param>
/// <param name="createLoop">
/// Makes a new loop and model for each run, without the callback, of a few steps in each of at least 3 epochs. libtorch is seeded
/// before each call, and the loop's <c>Model</c> is disposed afterwards.
/// </param>
public class CallbackChecks<TBatch>(Func<string, ICallback<TBatch>> createCallback, Func<CheckSetup, TrainLoop<TBatch>> createLoop)
    where TBatch : class, IMiniBatch
{
    private const int MostInterruptions = 20;

    private readonly Func<string, ICallback<TBatch>> _createCallback = createCallback ?? throw new ArgumentNullException(nameof(createCallback));
    private readonly Func<CheckSetup, TrainLoop<TBatch>> _createLoop = createLoop ?? throw new ArgumentNullException(nameof(createLoop));

    /// <summary>For a callback that writes no files.</summary>
    /// <param name="createCallback">Makes a new callback for each run.</param>
    /// <param name="createLoop">Makes a new loop and model for each run, without the callback.</param>
    public CallbackChecks(Func<ICallback<TBatch>> createCallback, Func<CheckSetup, TrainLoop<TBatch>> createLoop)
        : this(createCallback is null ? throw new ArgumentNullException(nameof(createCallback)) : _ => createCallback(), createLoop)
    {
    }

    /// <summary>Picks the names of series and of saved values that may differ between runs, such as timings.</summary>
    public Func<string, bool> Ignore { get; init; } = _ => false;

    /// <summary>Reads a result from the callback after a run, to be compared too: a number, a text, a tensor, or a list of numbers or texts.</summary>
    public Func<ICallback<TBatch>, object?>? Result { get; init; }

    /// <summary>Runs every check.</summary>
    /// <param name="onlyObserves">Whether to include <see cref="ChangesNoWeight"/>.</param>
    public void All(bool onlyObserves = false)
    {
        IsRepeatable();
        SurvivesResume();
        LeaksNoTensor();
        if (onlyObserves)
            ChangesNoWeight();
    }

    /// <summary>Two runs give the same bits.</summary>
    public void IsRepeatable() => Verify(
        runs => runs.Run().All.DifferenceIn(runs.Run().All) is { } difference ? $"is not repeatable: in a second run, {difference}" : null,
        "Draw random numbers from run.RandomFor, and keep nothing in static fields. Name timings in Ignore.");

    /// <summary>A run that is interrupted, and resumed with new objects, gives the bits of an unbroken one: once midway, and after every step and epoch.</summary>
    public void SurvivesResume() => Verify(
        runs =>
        {
            CheckedRun whole = runs.Run();
            string? difference = whole.All.DifferenceIn(runs.Run(stop => stop == (whole.Stops / 2) + 1).All) ?? whole.All.DifferenceIn(runs.Run(stop => stop <= MostInterruptions).All);
            return difference is null ? null : $"does not survive a resume: {difference}";
        },
        "Implement IStatefulCallback, and write in SaveState and read in LoadState every field that changes during a run.");

    /// <summary>The number of live tensors does not grow from epoch to epoch.</summary>
    public void LeaksNoTensor() => Verify(
        runs => runs.CountTensors() switch
        {
            [.., var first, var second, var third] => first < second && second < third ? Invariant($"leaks tensors: {third - second} more are alive after each epoch") : null,
            var counts => throw new InvalidOperationException(Invariant(
                $"The leak check needs 3 epochs, and the run had {counts.Count}. Give it a longer loop, or settings with which the callback does not stop it.")),
        },
        "Dispose what you give to run.Keep, and open a NewDisposeScope() in hooks outside a step or batch, such as OnEpochEnd.");

    /// <summary>Training gives the same weights and buffers with the callback as without it, for as long as it lets the run go on.</summary>
    public void ChangesNoWeight()
    {
        CallbackRuns<TBatch> runs = Runs(_createCallback), plain = Runs(null);
        Evidence expected = plain.Run().Weights;
        if (expected.DifferenceIn(runs.Run().Weights, sharedOnly: true) is not { } difference)
            return;
        throw expected.DifferenceIn(plain.Run().Weights) is { } own ? LoopFault($"is not repeatable: in a second run, {own}") : new CheckFailedException(
            $"{runs.Name} does not only observe: {difference}. Change no parameter, gradient, batch or mode; run the model only in evaluation mode, as run.Predict does; "
            + "and draw random numbers from run.RandomFor, not from libtorch.");
    }

    private static CheckFailedException LoopFault(string finding) =>
        new($"Even without the callback, the loop {finding}. Make a new model in every call of createLoop, and check its data, losses and other callbacks first.");

    private CallbackRuns<TBatch> Runs(Func<string, ICallback<TBatch>>? callback) => new(callback, _createLoop, Ignore, Result);

    private void Verify(Func<CallbackRuns<TBatch>, string?> find, string remedy)
    {
        CallbackRuns<TBatch> runs = Runs(_createCallback);
        if (find(runs) is { } finding)
            throw find(Runs(null)) is { } own ? LoopFault(own) : new CheckFailedException($"{runs.Name} {finding}. {remedy}");
    }
}
