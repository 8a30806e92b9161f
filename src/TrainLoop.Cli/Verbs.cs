using TrainLoop.Trainer;
using static System.FormattableString;

namespace TrainLoop.Cli;

/// <summary>What each verb does and says. Each returns its exit code.</summary>
internal sealed class Verbs(TextWriter output, TextWriter errors)
{
    public int Init(string path, string dataset, string train, string label)
    {
        if (Path.Exists(path))
            throw new TrainerException($"{path} exists already. Give another name with --config_file.");
        string folder = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!).FullName;
        File.WriteAllText(path, Template.For(dataset, Path.IsPathRooted(train) || !File.Exists(train) ? train : Path.GetRelativePath(folder, train), label));
        output.WriteLine($"Wrote {path}. Check its dataset section, and then run: trainloop train --config_file {path}");
        return ExitCode.Done;
    }

    public int Train(TrainerConfig config)
    {
        using var job = new TrainingJob(config) { Output = output };
        RunReport report = job.Run();
        if (report.Outcome == RunOutcome.Cancelled)
            return Interrupted();
        if (report.Outcome == RunOutcome.Stopped)
        {
            errors.WriteLine($"trainloop: {report.StopReason}");
            return ExitCode.Failed;
        }

        if (config.Training.Verbosity == 0)
            return ExitCode.Done;
        foreach ((string name, double value) in report.Metrics.Where(metric => job.Data.Evaluation.ContainsKey(metric.Key.Split('/')[0])))
            output.WriteLine(Invariant($"{name}: {value:F4}"));
        if (report.Summary is { } best)
            output.WriteLine(Invariant($"Best {best.Metric}: val {best.Val:F4}{(best.Test is { } test ? Invariant($", test {test:F4}") : "")}, in epoch {best.Epoch}"));
        output.WriteLine($"The last epoch's model, its predictions and result.json are in {config.Training.Folder}");
        return ExitCode.Done;
    }

    public int Search(TrainerConfig config, int trials)
    {
        var search = new RandomSearch(config) { Trials = trials > 0 ? trials : throw new TrainerException(Invariant($"--trials is {trials}. Use 1 or more.")), Output = output };
        SearchReport report = search.Run();
        if (report.Outcome == RunOutcome.Cancelled)
            return Interrupted();
        if (report.Best is not { } best)
        {
            errors.WriteLine("trainloop: Every trial diverged. Check the data, or set a lower lr.");
            return ExitCode.Failed;
        }

        if (config.Training.Verbosity > 0)
        {
            output.WriteLine(Invariant($"Trial {best.Number} is best, with {report.Metric} {best.Score:F4}. Its model is in {best.Folder}"));
            output.WriteLine($"Its configuration is {Path.Combine(search.Folder, "best.yaml")}");
        }

        return ExitCode.Done;
    }

    public int Predict(string folder, string input, string? target, Dictionary<string, string> options)
    {
        using var run = new SavedRun(folder);
        if (target is not null && Directory.Exists(target))
            throw new TrainerException($"--output is the folder {target}. Name a file.");
        if (target is not null && File.Exists(target) && run.Files.Append(input).Any(file => Path.GetFullPath(file) == Path.GetFullPath(target)))
            throw new TrainerException($"--output would overwrite {target}, which is the input, or belongs to the run or its data. Name another file.");
        PredictionTable predictions = run.Predict(input, options);
        foreach (string note in predictions.Notes)
            errors.WriteLine($"Note: {note}");
        if (target is null)
        {
            predictions.Write(output);
            return ExitCode.Done;
        }

        predictions.Save(target);
        output.WriteLine(Invariant($"Wrote {target}, with {predictions.Count:N0} {(predictions.Count == 1 ? "row" : "rows")}."));
        return ExitCode.Done;
    }

    private int Interrupted()
    {
        errors.WriteLine("trainloop: Interrupted and saved. Run the command again, without --no-resume_from_checkpoint, to carry on.");
        return ExitCode.Interrupted;
    }
}
