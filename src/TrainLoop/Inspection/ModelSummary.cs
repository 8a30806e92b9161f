using TorchSharp.Modules;

namespace TrainLoop.Inspection;

/// <summary>One row of a <see cref="ModelSummary"/>.</summary>
/// <param name="Name">The layer's path in the model; empty for the model itself.</param>
/// <param name="Type">The name of its class.</param>
/// <param name="OutputShapes">The shape of each tensor that its first call returned; none if it was not called.</param>
/// <param name="Parameters">The numbers in its own parameters, without those of layers inside it.</param>
/// <param name="TrainableParameters">Those of them that are not frozen.</param>
public sealed record LayerSummary(string Name, string Type, IReadOnlyList<IReadOnlyList<long>> OutputShapes, long Parameters, long TrainableParameters);

/// <summary>A model's layers with their output shapes and sizes, from one forward pass in evaluation mode. <see cref="ToString"/> gives a table.</summary>
public sealed class ModelSummary
{
    private ModelSummary(IReadOnlyList<LayerSummary> layers, Parameter[] parameters) =>
        (Layers, Parameters, TrainableParameters) = (layers, Size(parameters), Size(parameters.Where(parameter => parameter.requires_grad)));

    /// <summary>The layers that have parameters of their own or nothing inside, in the order in which they returned. Those that were not called come last.</summary>
    public IReadOnlyList<LayerSummary> Layers { get; }

    /// <summary>The numbers in all parameters. A tied weight counts once.</summary>
    public long Parameters { get; }

    /// <summary>Those of them that are not frozen.</summary>
    public long TrainableParameters { get; }

    /// <summary>Summarises a module from a batch of inputs.</summary>
    public static ModelSummary Of(nn.Module<Tensor, Tensor> model, Tensor input)
    {
        ArgumentNullException.ThrowIfNull(input);
        return Of(model, () => model.call(input.clone()));
    }

    /// <summary>Summarises a model from a batch, which stays as it is.</summary>
    public static ModelSummary Of<TBatch>(TopLevelModule<TBatch> model, TBatch batch)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(batch);
        return Of(model.Model, () => model.Forward(batch.Scratch()));
    }

    /// <summary>Summarises a run's model from a batch, which stays as it is.</summary>
    public static ModelSummary Of(IRunContext run, IMiniBatch batch)
    {
        ArgumentNullException.ThrowIfNull(run);
        ArgumentNullException.ThrowIfNull(batch);
        return Of(run.Model, () => run.Forward(batch.Scratch()));
    }

    /// <summary>Summarises any module from a function that runs it.</summary>
    public static ModelSummary Of(nn.Module model, Action forward)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(forward);
        (string Name, nn.Module Layer)[] layers = [.. model.DistinctLayers().Where(entry => entry.Layer.IsLeaf() || OwnParameters(entry.Layer).Length > 0)];
        OrderedDictionary<nn.Module, long[][]> shapes = [];
        IDisposable[] hooks = [.. layers.Select(entry => entry.Layer).Where(layer => layer.TypeAt(LayerSide.Output) is not null)
            .Select(layer => layer.Watch(output => shapes.TryAdd(layer, [.. LayerHooks.TensorsIn(output).Select(tensor => tensor.shape)])))];
        using (new Undo(() => Array.ForEach(hooks, hook => hook.Dispose())))
        {
            using DisposeScope scope = NewDisposeScope();
            using IDisposable mode = model.InMode(training: false), noGradients = no_grad(), random = TorchRandom.Borrow();
            forward();
        }

        return new([.. layers.OrderBy(entry => (uint)shapes.IndexOf(entry.Layer)).Select(Row)], [.. model.DistinctParameters().Select(entry => entry.Parameter)]);

        LayerSummary Row((string Name, nn.Module Layer) entry)
        {
            Parameter[] own = OwnParameters(entry.Layer);
            return new(entry.Name, NameOf(entry.Layer.GetType()), shapes.GetValueOrDefault(entry.Layer) ?? [], Size(own), Size(own.Where(parameter => parameter.requires_grad)));
        }
    }

    /// <summary>A table with a line for each layer, and the totals.</summary>
    public override string ToString()
    {
        string[][] rows = [["Layer", "Type", "Output", "Parameters", "Trainable"], .. Layers.Select(Cells)];
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => row[column].Length))];
        IEnumerable<string> lines = rows.Select(row => string.Join("  ", row.Select((cell, column) => column == 3 ? cell.PadLeft(widths[column]) : cell.PadRight(widths[column]))).TrimEnd());
        return string.Join('\n', lines.Append(Invariant($"{Parameters:N0} parameters: {TrainableParameters:N0} trainable, {Parameters - TrainableParameters:N0} frozen")));
    }

    private static string[] Cells(LayerSummary layer) =>
    [
        layer.Name.Length == 0 ? "(model)" : Printable(layer.Name),
        layer.Type,
        string.Join(' ', layer.OutputShapes.Select(shape => Invariant($"{shape.ToArray()}")).DefaultIfEmpty("-")),
        Invariant($"{layer.Parameters:N0}"),
        layer.Parameters == 0 ? "" : layer.TrainableParameters == layer.Parameters ? "yes" : layer.TrainableParameters == 0 ? "no" : "partly",
    ];

    private static Parameter[] OwnParameters(nn.Module layer) => [.. layer.parameters()
        .ExceptBy(layer.children().SelectMany(child => child.parameters()).Select(parameter => parameter.Identity()), parameter => parameter.Identity())];

    private static long Size(IEnumerable<Parameter> parameters) => parameters.Sum(parameter => parameter.NumberOfElements);
}
