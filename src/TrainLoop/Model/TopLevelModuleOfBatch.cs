using System.Runtime.InteropServices;
using TrainLoop.Storage;
using TrainLoop.Utilities;

namespace TrainLoop;

/// <summary>A model with everything that training keeps about it: optimizer, schedule, progress and device.</summary>
public sealed class TopLevelModule<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly Func<TBatch, Tensor?> _forward;
    private readonly List<nn.Module> _auxiliaries = [];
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
        (Model, Slot, Schedule) = (model, new(model, optimizer), schedule);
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
        (Model, _forward, Slot, Schedule) = (model, model.call, new(model, optimizer), schedule);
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

    /// <summary>The ranks that train the model together.</summary>
    public IProcessGroup World { get; private set; } = ProcessGroup.Alone;

    /// <summary>The optimizer, created when it is first needed.</summary>
    public IOptimizer Optimizer => Slot.Existing ?? PrepareOptimizer();

    internal OptimizerSlot Slot { get; }

    /// <summary>Frees what is kept for this model, such as cached predictions, when it is disposed.</summary>
    internal event Action? Disposing;

    /// <summary>Moves the model, its registered modules and the optimizer's state.</summary>
    /// <param name="devices">"cpu", "cuda", "cuda:1" or "mps"; or with a group, one for each rank of a machine, as in "cuda:0-1,3".</param>
    /// <param name="group">The ranks that train the model together. All must make this call, and get the weights of rank 0. Without one, the model works alone.</param>
    public void To(string devices, IProcessGroup? group = null) => (group ?? ProcessGroup.Alone).Watched(() =>
    {
        MoveTo(DeviceSpec.For(devices, group));
        group?.CopyModelFromMain(Model);
        if (group is not null)
            UnusedWorld.Used();
        return World = group ?? ProcessGroup.Alone;
    });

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

    /// <summary>Writes the weights, optimizer and progress to a safetensors file. It replaces an older file only when complete.</summary>
    /// <param name="path">The file; its folder is created.</param>
    /// <param name="weightsOnly">Whether to write just the module's tensors, as PyTorch reads them.</param>
    public void Save(string path, bool weightsOnly = false)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        DurableFile.PrepareFolder(Path.GetDirectoryName(Path.GetFullPath(path))!);
        using Snapshot snapshot = ModelState<TBatch>.Capture(this, weightsOnly);
        SnapshotWriter.Write(path, snapshot.Weights, snapshot.State);
    }

    /// <summary>Loads a file from <see cref="Save"/>, a run's checkpoint, or plain safetensors weights. If it throws, nothing has changed.</summary>
    /// <param name="path">The file.</param>
    /// <param name="strict">Whether the file must have exactly the model's tensors. If it does not, only the matching weights are loaded.</param>
    /// <param name="weightsOnly">Whether optimizer and progress are left as they are.</param>
    /// <param name="skip">Picks names that are neither compared nor loaded, such as those of a new head. It implies <paramref name="weightsOnly"/>.</param>
    /// <param name="rename">Turns each name in the file into the model's, before <paramref name="skip"/> sees it. It implies <paramref name="weightsOnly"/>.</param>
    /// <exception cref="DamagedFileException">The file is cut or altered.</exception>
    /// <exception cref="InvalidOperationException">The file does not fit the model; a wrong shape never does.</exception>
    public LoadResult Load(string path, bool strict = true, bool weightsOnly = false, Func<string, bool>? skip = null, Func<string, string>? rename = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        using var saved = ModelState<TBatch>.Read(this, path, new(strict, weightsOnly || skip is not null || rename is not null, Skip: skip, Rename: rename));
        saved.Apply();
        return saved.Result;
    }

    /// <summary>Frees the optimizer's state. The user's module stays usable.</summary>
    public void Dispose()
    {
        _disposed = true;
        Slot.Dispose();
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
        catch (ExternalException error) when ((TypeMismatch.Explain(error, batch, Model) ?? ShapeMismatch.Explain(error, batch)) is { } explanation)
        {
            throw new InvalidOperationException(explanation, error);
        }
    }

    internal void MoveTo(Device device)
    {
        _device = device;
        Place();
        if (Slot.Existing is not null)
            Slot.Prepare();
    }

    internal void Place()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        foreach (nn.Module module in _auxiliaries.Prepend(Model))
            Devices.MoveCompanion(module, Device);
    }

    internal IOptimizer PrepareOptimizer()
    {
        Place();
        return Slot.Prepare();
    }
}
