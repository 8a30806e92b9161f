using System.Text.Json;
using TrainLoop.Cli;

namespace TrainLoop.Trainer.Tests;

/// <summary>A user's folder, and the command run in this process.</summary>
internal sealed class Workspace : IDisposable
{
    private readonly TempFolder _folder = new();

    public string Root => _folder.Root;

    public string this[string name] => _folder.PathOf(name);

    /// <summary>A table in which the ill are older, and mostly smoke.</summary>
    public static string Patients(int count = 48) => "age,smoker,label\n" + string.Concat(Enumerable.Range(0, count).Select(row =>
        FormattableString.Invariant($"{(row % 3 == 0 ? 60 : 30) + (row * 7 % 23) + 0.5},{(row % 3 == 0 != (row % 8 == 0) ? "often" : "never")},{(row % 3 == 0 ? "yes" : "no")}\n")));

    public static (int Code, string Output, string Errors) Command(params string[] arguments)
    {
        using StringWriter output = new(), errors = new();
        return (new CommandLine(output, errors).Run(arguments), $"{output}", $"{errors}");
    }

    public static string Succeeds(params string[] arguments)
    {
        (int code, string output, string errors) = Command(arguments);
        Assert.True(code == 0, errors);
        return output;
    }

    /// <summary>The error is one that the command shows as a mistake, and has these words.</summary>
    public static void Mistaken(Action action, params string[] parts)
    {
        string message = Assert.Throws<TrainerException>(action).Message;
        Assert.All(parts, part => Assert.True(message.Contains(part, StringComparison.Ordinal), $"'{part}' is not in: {message}"));
    }

    public static float[] Values(Tensor tensor) => [.. tensor.contiguous().data<float>()];

    public static SupervisedBatch Whole(LabelledDataset data) => data.Load(new BatchRequest([.. data.Indices()]));

    public static float[] Labels(LabelledDataset data) => Values(data.Targets());

    public string Write(string name, string text) => Write(name, System.Text.Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(this[name])!);
        File.WriteAllBytes(this[name], bytes);
        return this[name];
    }

    public TrainerConfig Config(string yaml) => TrainerConfig.Load(Write("run.yaml", yaml));

    public TrainerData Load(string name, string options = "", string splits = "") =>
        new Registry().Load(Config($"dataset: {{name: {name}, eval_splits: [{splits}], kwargs: {{{options}}}}}"));

    /// <summary>Writes the patients' table and a short run on it.</summary>
    public string Small(string training = "", string rest = "", string splits = "val")
    {
        Write("train.csv", Patients());
        return Write("run.yaml", $$$"""
            dataset: {name: csv, eval_splits: [{{{splits}}}], kwargs: {train: train.csv, test: train.csv}}
            training: {batch_size: 8, epochs: 3, num_workers: 0, {{{training}}}}
            {{{rest}}}
            """);
    }

    public JsonElement Json(string name) => JsonElement.Parse(File.ReadAllText(this[name]));

    public double Result(string metric, string run = "output/run") => Json($"{run}/result.json").GetProperty("metrics").GetProperty(metric).GetDouble();

    public void Dispose() => _folder.Dispose();
}
