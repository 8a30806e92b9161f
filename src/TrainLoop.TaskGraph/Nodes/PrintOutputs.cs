using System.Collections;
using System.Runtime.CompilerServices;

namespace TrainLoop.TaskGraph;

/// <summary>A probe that prints other nodes' outputs on step 1 and on every n-th step.</summary>
/// <param name="names">The nodes.</param>
/// <param name="every">The n.</param>
/// <param name="total">The most lines to print; by default, there is no limit.</param>
public sealed class PrintOutputs(IEnumerable<string> names, long every = 1, long? total = null) : TaskNode
{
    private const int ItemsShown = 8;

    private readonly string[] _names = [.. names];
    private readonly long _every = Require.Positive(every), _total = Require.Positive(total ?? long.MaxValue, nameof(total));
    private (bool IsTraining, long Step) _latest;
    private long _printed;

    /// <summary>By default, standard output.</summary>
    public TextWriter? Writer { get; init; }

    /// <summary>Whether it prints in evaluation too.</summary>
    public bool InEvaluation { get; init; }

    /// <inheritdoc/>
    public override void Update()
    {
        (bool IsTraining, long Step) now = (Context.IsTraining, Context.GlobalSteps + 1);
        if (!(now.IsTraining || InEvaluation) || (now.Step != 1 && now.Step % _every != 0) || now == _latest || _printed >= _total)
            return;
        (_latest, _printed) = (now, _printed + 1);
        if (Context.World.Rank > 0)
            return;
        int epoch = (now.IsTraining ? Context.Graph.Training : Context.Graph.Evaluation).Epochs;
        IEnumerable<string> outputs = _names.Select(name => $"{name} = {Show(Context.Outputs[name])}");
        (Writer ?? Console.Out).WriteLine(Printable(Invariant($"{Context.Task.Prefix} {Display.Epoch(epoch, null)} step {now.Step}: {string.Join("; ", outputs)}")));
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state) => (state ?? throw new ArgumentNullException(nameof(state))).Set("printed", _printed);

    /// <inheritdoc/>
    public override void LoadState(StateBag state, bool strict = true) => _printed = CheckKeys(state, strict, "printed") ? state.GetInt64("printed") : _printed;

    internal override void Check(ExecutableGraph selection, bool training)
    {
        if (training || InEvaluation)
            Array.ForEach(_names, name => _ = selection[name]);
    }

    private static string Show(object? output) => output switch
    {
        null => "null",
        Tensor { NumberOfElements: 1 } tensor => Invariant($"{tensor.ToNumber():G6}"),
        Tensor tensor => Invariant($"{tensor.dtype} {tensor.shape} {Listed(Enumerable.Range(0, (int)Math.Min(tensor.NumberOfElements, ItemsShown + 1)).Select(index => tensor.reshape(-1)[index]))}"),
        string or MeterValue => Invariant($"{output}"),
        ITuple tuple => Listed(Enumerable.Range(0, tuple.Length).Select(index => tuple[index])),
        IMiniBatch => $"{NameOf(output.GetType())} {Listed(TensorMembers.Of(output).Select(member => $"{member.Name}: {Show(member.Tensor)}"))}",
        IDictionary dictionary => Listed(dictionary.Keys.Cast<object>().Select(key => $"{Show(key)}: {Show(dictionary[key])}")),
        IEnumerable items => Listed(items.Cast<object?>()),
        _ => Invariant($"{output}"),
    };

    private static string Listed(IEnumerable<object?> items) => $"({string.Join(", ", items.Take(ItemsShown + 1).Select((item, index) => index < ItemsShown ? Show(item) : "..."))})";
}
