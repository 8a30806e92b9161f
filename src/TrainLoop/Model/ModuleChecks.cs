using System.Collections;
using System.Reflection;
using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>Finds the mistakes in a module that TorchSharp lets pass, after which part of it silently never learns.</summary>
internal static class ModuleChecks
{
    public static IEnumerable<string> ProblemsForTraining(nn.Module model)
    {
        HashSet<nint> registered = [.. model.parameters().Select(parameter => parameter.Identity())];
        string[] problems = [.. model.Tree().SelectMany(entry => ProblemsOf(entry.Module, registered)).Distinct()];
        return problems.Length > 0 || registered.Count > 0 ? problems :
        [
            $"The model {NameOf(model.GetType())} has no parameters to train. Call RegisterComponents() at the end of its constructor, and build it outside any dispose scope.",
        ];
    }

    public static bool HasParametersOutside(nn.Module other, nn.Module model) =>
        other.parameters().Where(parameter => parameter.requires_grad).Select(TensorMemory.Identity).Except(model.parameters().Select(TensorMemory.Identity)).Any();

    private static IEnumerable<string> ProblemsOf(nn.Module module, HashSet<nint> registered)
    {
        string owner = NameOf(module.GetType());
        foreach (FieldInfo field in module.GetType().AllFields())
        {
            object? value = field.GetValue(module);
            bool isUsers = field.DeclaringType!.Assembly != typeof(torch).Assembly;
            if (Parts(value).Any(part => part is Parameter { IsInvalid: true }))
            {
                yield return $"A parameter of {owner} has been disposed. Build the model outside any dispose scope.";
            }
            else if (isUsers && Parts(value).SelectMany(Parameters).Any(parameter => parameter.requires_grad && !registered.Contains(parameter.Identity())))
            {
                string remedy = value is nn.Module && module.named_children().Any(child => child.name == field.Name || child.name == field.SourceName())
                    ? "It was replaced after RegisterComponents(), which still has the old layer. Build the model with the new one, and give the model's Load a skip for it"
                    : value is nn.Module or Parameter ? "Call RegisterComponents() at the end of the constructor"
                    : "RegisterComponents() does not look into lists and arrays: use a ModuleList, ModuleDict or ParameterList";
                yield return $"{owner}.{field.SourceName()} has parameters that the model has not registered, so they would never be trained. {remedy}. If they are meant to stay fixed, set their requires_grad to false.";
            }
        }
    }

    private static IEnumerable<object?> Parts(object? value) => value switch
    {
        nn.Module or Parameter => [value],
        IDictionary dictionary when HoldsParts(dictionary) => dictionary.Values.Cast<object?>(),
        ICollection collection when HoldsParts(collection) => collection.Cast<object?>(),
        IEnumerable<(string, Parameter)> named => named.Select(entry => entry.Item2),
        IEnumerable<nn.Module> modules => modules,
        _ => [],
    };

    private static bool HoldsParts(object collection) => collection.GetType().GenericTypeArguments.Append(collection.GetType().GetElementType())
        .Any(type => type is { IsValueType: false } && type != typeof(string));

    private static IEnumerable<Parameter> Parameters(object? part) => part switch
    {
        nn.Module module => module.parameters(),
        Parameter parameter => [parameter],
        _ => [],
    };
}
