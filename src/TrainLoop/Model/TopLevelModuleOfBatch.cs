using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>A model with everything that training keeps about it: optimizer, schedule, progress and device.</summary>
public sealed class TopLevelModule<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly Func<TBatch, Tensor?> _forward;
    private readonly OptimizerRecipe _recipe;
    private readonly List<nn.Module> _auxiliaries = [];
    private IOptimizer? _optimizer;
    private Tensor[] _optimized = [];
    private Device? _device;
    private bool _disposed;

    /// <summary>Wraps any module, with a function that runs it on a batch.</summary>
    /// <param name="model">The module, which is trained in place.</param>
    /// <param name="forward">Calls the module and stores its results in the batch.</param>
    /// <param name="optimizer">By default, <see cref="Optim.Adam"/>.</param>
    /// <param name="schedule">By default, the learning rate is constant.</param>
    public TopLevelModule(nn.Module model, Action<TBatch> forward, OptimizerRecipe? optimizer = null, Schedule? schedule = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(forward);
        (Model, _recipe, Schedule) = (model, optimizer ?? Optim.Adam(), schedule);
        _forward = batch =>
        {
            forward(batch);
            return null;
        };
    }

    /// <summary>Wraps a module that stores its results in the batch, and returns a scalar penalty or null.</summary>
    /// <param name="model">The module, which is trained in place.</param>
    /// <param name="optimizer">By default, <see cref="Optim.Adam"/>.</param>
    /// <param name="schedule">By default, the learning rate is constant.</param>
    public TopLevelModule(nn.Module<TBatch, Tensor?> model, OptimizerRecipe? optimizer = null, Schedule? schedule = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        (Model, _forward, _recipe, Schedule) = (model, model.call, optimizer ?? Optim.Adam(), schedule);
    }

    /// <summary>The user's module.</summary>
    public nn.Module Model { get; }

    /// <summary>The schedule of the learning rate, if there is one.</summary>
    public Schedule? Schedule { get; }

    /// <summary>How far training has come. A second loop on this object carries on from here.</summary>
    public TrainingProgress Progress { get; internal set; } = new();

    /// <summary>The factor of the penalty that the model returns. It may change between batches, and is not saved.</summary>
    public double RegularizerWeight { get; set => field = Require.Finite(value, nameof(RegularizerWeight)); } = 1;

    /// <summary>Where the model runs: as given to <see cref="To"/>, or else a GPU if there is one.</summary>
    public Device Device => _device ??= Devices.DefaultFor(Model);

    /// <summary>The optimizer, created when it is first needed.</summary>
    public IOptimizer Optimizer => _optimizer ?? PrepareOptimizer();

    /// <summary>Frees what is kept for this model, such as cached predictions, when it is disposed.</summary>
    internal event Action? Disposing;

    /// <summary>Moves the model, its registered modules and the optimizer's state.</summary>
    /// <param name="devices">"cpu", "cuda", "cuda:1" or "mps".</param>
    public void To(string devices) => MoveTo(Devices.Parse(devices));

    /// <summary>Makes a module that is not trained, such as a teacher, follow the model to its device.</summary>
    public void Register(nn.Module auxiliary) => _auxiliaries.Add(auxiliary ?? throw new ArgumentNullException(nameof(auxiliary)));

    /// <summary>Moves a batch to the device and runs the model on it, in the module's current mode.</summary>
    /// <returns>The batch, with the model's results.</returns>
    public TBatch Forward(TBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        Place();
        batch.MoveTo(Device);
        Run(batch);
        return batch;
    }

    /// <summary>Frees the optimizer's state. The user's module stays usable.</summary>
    public void Dispose()
    {
        _disposed = true;
        _optimizer?.Dispose();
        _optimizer = null;
        Disposing?.Invoke();
        Disposing = null;
    }

    /// <summary>Runs the model on a batch that is on the device, and returns its penalty.</summary>
    internal Tensor? Run(TBatch batch)
    {
        (batch as MiniBatch)?.Model = Model;
        try
        {
            return _forward(batch);
        }
        catch (ExternalException error) when (TypeMismatch.Explain(error, batch, Model) is { } explanation)
        {
            throw new InvalidOperationException(explanation, error);
        }
    }

    internal void MoveTo(Device device)
    {
        _device = device;
        Place();
        if (_optimizer is not null)
            PrepareOptimizer();
    }

    internal void Place()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        foreach (nn.Module module in _auxiliaries.Prepend(Model))
            Devices.MoveCompanion(module, Device);
    }

    /// <summary>Moving or converting a module replaces its parameters, and the optimizer's state follows them by name.</summary>
    internal IOptimizer PrepareOptimizer()
    {
        Place();
        var parameters = Model.DistinctParameters();
        Tensor[] current = [.. parameters.Select(entry => entry.Parameter)];
        if (_optimizer is not null && current.SequenceEqual<Tensor>(_optimized, ReferenceEqualityComparer.Instance))
            return _optimizer;
        IOptimizer fresh = _recipe.Create(parameters);
        if (_optimizer is not null)
        {
            using var state = new StateBag();
            _optimizer.SaveWithGroups(state);
            fresh.LoadWithGroups(state);
            _optimizer.Dispose();
        }

        _optimized = current;
        return _optimizer = fresh;
    }
}
