using System.CommandLine;
using System.CommandLine.Help;
using TrainLoop.Trainer;

namespace TrainLoop.Cli;

/// <summary>The verbs and options of the command, and how its errors become messages and exit codes.</summary>
internal sealed class CommandLine(TextWriter output, TextWriter errors)
{
    private const string About = """
        Trains a classifier for its AUROC or AUPRC from a YAML file and local data. Start with: trainloop init
        Exit codes: 0 done, 1 failed or diverged, 2 a mistake in the options, configuration or data, 130 or 143 interrupted.
        """;

    private static readonly (string Name, string Key, string Help)[] Overrides =
    [
        ("--epochs", "training.epochs", "The length of the run"),
        ("--batch_size", "training.batch_size", "The samples of a training step"),
        ("--eval_batch_size", "training.eval_batch_size", "The samples of an evaluation batch"),
        ("--sampling_rate", "training.sampling_rate", "The share of positives in a training batch"),
        ("--num_workers", "training.num_workers", "The threads that load batches ahead"),
        ("--output_path", "training.output_path", "The folder that holds the run's folder"),
        ("--experiment_name", "training.experiment_name", "The name of the run's folder"),
        ("--seed", "training.SEED", "The source of all randomness"),
        ("--save_checkpoint_every", "training.save_checkpoint_every", "The epochs between the checkpoints that are kept"),
        ("--verbose", "training.verbose", "0 for silence, 1 for a progress bar, 2 for a line per epoch"),
    ];

    private static readonly (string Name, string Key, string Help)[] FileOptions =
    [
        ("--delimiter", "delimiter", "One character, or the word tab"),
        ("--decimal", "decimal", "The decimal mark: point or comma"),
        ("--encoding", "encoding", "Such as windows-1250"),
        ("--header_line", "header_line", "The line of the column names, from 1"),
        ("--image_root", "image_root", "The folder that the images' paths start from"),
    ];

    private readonly Verbs _verbs = new(output, errors);

    public int Run(string[] arguments)
    {
        var root = new Command("trainloop", About) { Init(), Train(), Search(), Predict(), new HelpOption(), new VersionOption() };
        ParseResult parsed = root.Parse(arguments is [] ? ["--help"] : arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (MistakeIn(parsed) is { } problem)
            return Fail(ExitCode.Mistake, $"{problem} See: trainloop {(parsed.CommandResult.Command == root ? "" : $"{parsed.CommandResult.Command.Name} ")}--help");
        try
        {
            return parsed.Invoke(new InvocationConfiguration { Output = output, Error = errors, EnableDefaultExceptionHandler = false });
        }
        catch (Exception error) when (Environment.GetEnvironmentVariable("TRAINLOOP_STACK_TRACE") is null)
        {
            // The loop wraps what a dataset throws.
            return (error as TrainerException ?? error.InnerException as TrainerException) is { } mistake ? Fail(ExitCode.Mistake, mistake.Message)
                : Fail(ExitCode.Failed, error.Message.Split("\nException raised from")[0]);
        }
    }

    private static string? MistakeIn(ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string[] names = [.. command.Subcommands.Select(verb => verb.Name), .. command.Options.Select(option => option.Name)];
        if (parsed.Errors.Count == 0)
        {
            // As a shell leaves it of a variable that is not set.
            return command.Options.FirstOrDefault(option => parsed.GetResult(option)?.Tokens is [{ Value: "" }]) is { } empty ? $"{empty.Name} is empty. Give it a value." : null;
        }

        return parsed.UnmatchedTokens is [var word, ..] && Wording.Nearest(word.Split('=')[0], names) is { } meant
            ? $"{Wording.Shown(word)} is not known. Did you mean '{meant}'?"
            : string.Join(' ', parsed.Errors.Select(error => error.Message));
    }

    private static Func<ParseResult, Dictionary<string, string>> AddAll(Command command, (string Name, string Key, string Help)[] options)
    {
        (Option<string> Option, string Key)[] added = [.. options.Select(option => (Add(command, new Option<string>(option.Name) { Description = option.Help, HelpName = "value" }), option.Key))];
        return parsed => added.Where(entry => parsed.GetValue(entry.Option) is not null).ToDictionary(entry => entry.Key, entry => parsed.GetValue(entry.Option)!);
    }

    private static Option<T> Add<T>(Command command, Option<T> option)
    {
        command.Options.Add(option);
        return option;
    }

    private static Option<string> AddText(Command command, string name, string help, string? fallback = null)
    {
        Option<string> option = Add(command, new Option<string>(name) { Description = help, Required = fallback is null });
        if (fallback is { Length: > 0 })
            option.DefaultValueFactory = _ => fallback;
        return option;
    }

    private static Func<ParseResult, TrainerConfig> AddConfiguration(Command command)
    {
        Option<string> file = AddText(command, "--config_file", "The YAML file; the options below beat its values");
        Func<ParseResult, Dictionary<string, string>> overrides = AddAll(command, Overrides);
        Option<bool> resume = Add(command, new Option<bool>("--resume_from_checkpoint") { Description = "Carry on from the run's folder (the default)", Arity = ArgumentArity.Zero });
        Option<bool> afresh = Add(command, new Option<bool>("--no-resume_from_checkpoint") { Description = "Start afresh; earlier files move to previous-<n>", Arity = ArgumentArity.Zero });
        return parsed =>
        {
            Dictionary<string, string> values = overrides(parsed);
            if (parsed.GetValue(resume) && parsed.GetValue(afresh))
                throw new TrainerException($"{resume.Name} and {afresh.Name} contradict each other. Give one.");
            if (parsed.GetValue(resume) || parsed.GetValue(afresh))
                values["training.resume_from_checkpoint"] = parsed.GetValue(resume) ? "true" : "false";
            return TrainerConfig.Load(parsed.GetRequiredValue(file), values);
        };
    }

    private Command Init()
    {
        var command = new Command("init", "Write a configuration with comments, to edit.");
        Option<string> file = AddText(command, "--config_file", "The file to write", "run.yaml"), train = AddText(command, "--train", "The file to train on", "train.csv"),
            label = AddText(command, "--label_col", "The column to predict", "label"), dataset = AddText(command, "--dataset", "What the file holds", "csv");
        dataset.AcceptOnlyFromAmong([.. Template.Datasets]);
        command.SetAction(parsed => _verbs.Init(parsed.GetRequiredValue(file), parsed.GetRequiredValue(dataset), parsed.GetRequiredValue(train), parsed.GetRequiredValue(label)));
        return command;
    }

    private Command Train()
    {
        var command = new Command("train", "Train a model, or carry on with one. Leaves the model, result.json and predictions in the run's folder.");
        Func<ParseResult, TrainerConfig> config = AddConfiguration(command);
        command.SetAction(parsed => _verbs.Train(config(parsed)));
        return command;
    }

    private Command Search()
    {
        var command = new Command("search", "Train several times with random settings of the loss and optimizer, and choose on the validation set.");
        Func<ParseResult, TrainerConfig> config = AddConfiguration(command);
        Option<int> trials = Add(command, new Option<int>("--trials") { Description = "The number of runs", DefaultValueFactory = _ => 20 });
        command.SetAction(parsed => _verbs.Search(config(parsed), parsed.GetValue(trials)));
        return command;
    }

    private Command Predict()
    {
        var command = new Command("predict", "Score a new file with the model of a finished run.");
        Option<string> run = AddText(command, "--run", "The run's folder, such as output/run"), input = AddText(command, "--input", "A file like the training file; it needs no labels"),
            target = AddText(command, "--output", "The CSV file to write; by default, standard output", "");
        Func<ParseResult, Dictionary<string, string>> options = AddAll(command, FileOptions);
        command.SetAction(parsed => _verbs.Predict(parsed.GetRequiredValue(run), parsed.GetRequiredValue(input), parsed.GetValue(target), options(parsed)));
        return command;
    }

    private int Fail(int code, string message)
    {
        errors.WriteLine($"trainloop: {message}");
        return code;
    }
}
