using System.Text;

namespace TrainLoop.Trainer.Tests;

public sealed class ConfigurationTests : IDisposable
{
    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void A_value_has_the_type_that_its_key_needs()
    {
        using var culture = new CultureScope("de-DE");
        Setting root = _work.Config("model:\n  lr: 1e-3\n  label: no\n  shuffle: false\n  other: maybe").Root["model"];
        Assert.Equal((0.001, "no", false), (root["lr"].AsNumber(), root["label"].AsText(), root["shuffle"].AsFlag(true)));
        Mistaken(() => root["other"].AsFlag(), "run.yaml, line 5", "model.other", "'maybe'", "true or false");
        Mistaken(() => _work.Config("training:\n  resume_from_checkpoint: maybe"), "line 2", "'maybe'");

        _work.Write("t.csv", "off,no\n1,1\n2,0\n");
        Assert.Equal([1, 0], Labels(_work.Load("csv", "train: t.csv, label_col: no").Train));
    }

    [Fact]
    public void An_empty_file_has_the_defaults()
    {
        TrainingArguments plain = _work.Config("").Training;
        Assert.Equal((42, 128, 128, 0.5, 50, 10.0, 2), (plain.Seed, plain.BatchSize, plain.EvalBatchSize, plain.SamplingRate, plain.Epochs, plain.DecayFactor, plain.Workers));
        Assert.Equal((true, 5, "libauc", 1, false), (plain.Resumes, plain.SaveEvery, plain.ProjectName, plain.Verbosity, plain.EvaluatesTrainingSet));
        Assert.Equal(_work[Path.Combine("output", "run")], plain.Folder);
        TrainingArguments graphs = _work.Config("dataset: {name: OGBG-molhiv}\ntraining:").Training;
        Assert.Equal(("run_graph", true), (graphs.ExperimentName, graphs.EvaluatesTrainingSet));
    }

    [Fact]
    public void Maps_merge_lists_are_replaced_and_references_see_the_overrides()
    {
        string path = _work.Write("run.yaml", """
            metrics: [ACC]
            training:
              epochs: 7
              batch_size: &size 16
              eval_batch_size: *size
              save_checkpoint_every: ${training.epochs}
              experiment_name: ${training.loss}-${training.epochs}
            """);
        TrainerConfig config = TrainerConfig.Load(path, new Dictionary<string, string> { ["training.epochs"] = "9", ["training.output_path"] = "a #b: c" });
        Assert.Equal(["ACC"], config.Root["metrics"].Items.Select(item => item.AsText()));
        Assert.Equal((9, 16, 42), (config.Training.SaveEvery, config.Training.EvalBatchSize, config.Training.Seed));
        Assert.Equal(Path.GetFullPath("a #b: c/AUCMLoss-9"), config.Training.Folder);
        TrainerConfig copy = TrainerConfig.Parse($"{config}", _work["elsewhere"]);
        Assert.Equal((config.Training.Folder, $"{config}"), (copy.Training.Folder, $"{copy}"));
    }

    [Theory]
    [InlineData("[1]", new[] { 1 })]
    [InlineData("[1.0]", new[] { 25 })]
    [InlineData("[0.75, 0.5, 12]", new[] { 12, 18 })]
    public void A_whole_decay_epoch_is_an_epoch_and_a_fraction_is_a_share(string list, int[] epochs) =>
        Assert.Equal(epochs, TrainerConfig.Parse($"training: {{epochs: 25, decay_epochs: {list}}}").Training.DecayEpochs);

    [Theory]
    [InlineData("training:\n  epohcs: 3", "line 2", "training.epohcs", "Did you mean 'epochs'?")]
    [InlineData("training:\n  seed: 3", "Did you mean 'SEED'?")]
    [InlineData("modle: {}", "Did you mean 'model'?")]
    [InlineData("epochs: 3", "belongs under 'training'")]
    [InlineData("training:\n  epochs: 3\n  epochs: 4", "line 3", "already given in line 2")]
    [InlineData("training:\n  epochs: many", "line 2", "'many'", "whole number")]
    [InlineData("training: {epochs: 2.5}", "'2.5'")]
    [InlineData("training: {sampling_rate: 1}", "below 1")]
    [InlineData("training: {experiment_name: ../up}", "one folder")]
    [InlineData("training:\n\tepochs: 3", "line 2", "tabs")]
    [InlineData("training: {epochs: 3\nmodel: [", "not valid YAML")]
    [InlineData("- a\n- b", "Use a map")]
    [InlineData("training: 5", "Use a map")]
    [InlineData("model: {}\n---\nmodel: {}", "line 2", "second document")]
    [InlineData("model: !!python/object:os.system {}", "tag")]
    [InlineData("model: &a {b: *a}", "alias")]
    [InlineData("training:\n  epochs: ${training.epoch}", "line 2", "Did you mean 'epochs'?")]
    [InlineData("training:\n  epochs: ${training.SEED}\n  SEED: ${training.epochs}", "refers to itself")]
    public void A_mistake_is_named_with_its_place(string yaml, params string[] parts) => Mistaken(() => _work.Config(yaml), ["run.yaml", .. parts]);

    [Fact]
    public void Size_nesting_aliases_and_references_are_bounded()
    {
        string Levels(Func<int, string> line) => "model:\n  a0: &a0 xxxxxxxxxx\n" + string.Concat(Enumerable.Range(1, 12).Select(level => $"  a{level}: &a{level} {line(level - 1)}\n"));
        Mistaken(() => _work.Config(Levels(below => $"[{string.Join(", ", Enumerable.Repeat($"*a{below}", 9))}]")), "10,000 values");
        Mistaken(() => _work.Config(Levels(below => string.Concat(Enumerable.Repeat($"${{model.a{below}}}", 9)))), "4,096 characters");
        Mistaken(() => _work.Config($"model: {new string('[', 500)}{new string(']', 500)}"), "32 levels");
        Mistaken(() => _work.Config(new string('#', 2_000_000)), "1,048,576 bytes");
    }

    [Fact]
    public void A_file_from_a_Windows_editor_is_read()
    {
        string path = _work.Write("run.yaml", [.. Encoding.Unicode.GetPreamble(), .. Encoding.Unicode.GetBytes("training:\r\n  experiment_name: Größe\r\n")]);
        Assert.Equal("Größe", TrainerConfig.Load(path).Training.ExperimentName);
    }
}
