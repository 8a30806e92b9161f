using TorchSharp.Modules;

namespace TrainLoop;

internal static class ModuleExtensions
{
    /// <summary>A tied weight appears once, under its first name. TorchSharp sees a tie only between identical wrappers.</summary>
    public static (string Name, Parameter Parameter)[] DistinctParameters(this nn.Module model) =>
        [.. model.named_parameters().DistinctBy(entry => entry.parameter.Identity())];

    /// <summary>The live parameters and buffers, by the module's own names. They must not be disposed.</summary>
    public static IEnumerable<(string Name, Tensor Tensor)> Tensors(this nn.Module model) =>
        model.state_dict().Where(entry => entry.Value is { IsInvalid: false }).Select(entry => (entry.Key, entry.Value));

    /// <summary>The module and all below it, parents first.</summary>
    public static IEnumerable<(string Name, nn.Module Module)> Tree(this nn.Module model) => model.named_modules().Prepend(("", model));

    /// <summary>Positions in <see cref="Tree"/>.</summary>
    public static long[] ModulesInEvalMode(this nn.Module model) => [.. model.Tree().Index().Where(entry => !entry.Item.Module.training).Select(entry => (long)entry.Index)];

    public static void TrainAllBut(this nn.Module model, long[] inEvalMode)
    {
        foreach ((int index, (_, nn.Module module)) in model.Tree().Index())
            module.train(Array.BinarySearch(inEvalMode, (long)index) < 0);
    }

    /// <summary>Switches to training or evaluation mode; disposing gives each submodule its own mode back.</summary>
    public static IDisposable InMode(this nn.Module model, bool training)
    {
        (nn.Module Module, bool Training)[] modes = [.. model.Tree().Select(entry => (entry.Module, entry.Module.training))];
        model.train(training);
        return new Undo(() =>
        {
            // Setting a mode also sets the children's, which come later.
            foreach ((nn.Module module, bool was) in modes.Where(entry => entry.Module.training != entry.Training))
                module.train(was);
        });
    }
}
