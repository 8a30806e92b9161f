namespace TrainLoop.ModelGraph;

internal sealed class PrintOutputModifier(PrintFormat format, Printer printer) : IModifier
{
    public string Description => $"{nameof(Modifiers.PrintOutput)}(\"{format}\")";

    public Callable Apply(Callable inner) => new(inner.Name, inner.Signature, inner.ReturnType, arguments =>
    {
        object? result = inner.Call(arguments);
        printer.Print(format.Fill(_ => result));
        return result;
    });
}
