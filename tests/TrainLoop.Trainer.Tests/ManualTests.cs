using System.Text.RegularExpressions;

namespace TrainLoop.Trainer.Tests;

/// <summary>Asks the trainer which keys it takes, by giving it one that it does not, and looks for each in the manual.</summary>
public sealed partial class ManualTests : IDisposable
{
    private const string Unknown = "zzzzzzzz: 1";

    private static readonly string Manual = File.ReadAllText(Repository.PathOf("docs/configuration.md"));

    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void Every_dataset_and_its_keys_are_listed()
    {
        string[] names = [.. new Registry().Datasets.Keys];
        AssertListed(names, Manual + File.ReadAllText(Repository.PathOf("docs/trainer.md")));
        Assert.All(names, name => AssertListed(Choices(() => _work.Load(name, Unknown))));
    }

    [Fact]
    public void Every_model_and_its_keys_are_listed() => Assert.All(new Registry().Models, model =>
    {
        InputFormat input = model.Key is "mlp" or "resnet20" or "resnet18" or "densenet121" ? new ImageFormat(new(32)) : GraphFormat.OfMolecules([]);
        AssertListed([model.Key, .. Choices(() => new Registry().Build(_work.Config($"model: {{name: {model.Key}, {Unknown}}}"), input, 1, isNew: true))]);
    });

    [Fact]
    public void Every_other_key_and_every_method_is_listed()
    {
        AssertListed(Choices(() => _work.Config($"dataset: {{{Unknown}}}")));
        AssertListed(Choices(() => _work.Config($"training: {{{Unknown}}}")));
        AssertListed(Choices(() => ConfiguredMetrics.From(_work.Config($"metric_kwargs: [{{{Unknown}}}]").Root, Assert.Fail)));
        AssertListed([.. Method.Names, .. Method.Names.Select(name => Method.Find(name)).SelectMany(method => method.Loss.Keys.Concat(method.Optimizer?.Keys ?? []))]);
    }

    private static string[] Choices(Action mistaken)
    {
        string choices = Assert.Throws<TrainerException>(mistaken).Message.Split("The choices are:")[1];
        Assert.DoesNotContain("...", choices, StringComparison.Ordinal);
        return [.. Quoted().Matches(choices).Select(choice => choice.Groups[1].Value)];
    }

    private static void AssertListed(string[] names, string? text = null)
    {
        Assert.NotEmpty(names);
        Assert.All(names, name => Assert.True((text ?? Manual).Contains($"`{name}`", StringComparison.Ordinal), $"The manual lacks {name}."));
    }

    [GeneratedRegex("'([^']+)'")]
    private static partial Regex Quoted();
}
