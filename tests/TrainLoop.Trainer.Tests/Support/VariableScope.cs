namespace TrainLoop.Trainer.Tests;

/// <summary>Sets an environment variable, or with null removes it, until disposed.</summary>
internal sealed class VariableScope : IDisposable
{
    private readonly string _name;
    private readonly string? _before;

    public VariableScope(string name, string? value)
    {
        (_name, _before) = (name, Environment.GetEnvironmentVariable(name));
        Environment.SetEnvironmentVariable(name, value);
    }

    public void Dispose() => Environment.SetEnvironmentVariable(_name, _before);
}
