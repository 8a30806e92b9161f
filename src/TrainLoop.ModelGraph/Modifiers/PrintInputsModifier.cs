namespace TrainLoop.ModelGraph;

internal sealed class PrintInputsModifier(PrintFormat format, Printer printer) : IModifier
{
    public string Description => $"{nameof(Modifiers.PrintInputs)}(\"{format}\")";

    public Callable Apply(Callable inner)
    {
        Dictionary<string, int> positions = format.Variables.ToDictionary(name => name, name => inner.Signature.Require(name, inner.Name));
        return new(inner.Name, inner.Signature, inner.ReturnType, arguments =>
        {
            printer.Print(format.Fill(name => arguments[positions[name]]));
            return inner.Call(arguments);
        });
    }
}
