using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using SkiaSharp;

namespace TrainLoop.Trainer.Tests;

public sealed class CommandTests : IDisposable
{
    private readonly Workspace _work = new();

    private string? LatestCheckpoint => new CheckpointOptions(_work["output/run/checkpoints"]).FindLatest();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void The_breast_cancer_example_reaches_an_AUROC_of_097()
    {
        Succeeds("train", "--config_file", Repository.PathOf("samples/breast-cancer/run.yaml"), "--output_path", _work["output"]);
        Assert.InRange(_work.Result("val/AUROC"), 0.97, 1);

        // The file of predictions gives the same AUROC, pair by pair.
        ILookup<string, double> scores = File.ReadLines(_work["output/run/predictions-val.csv"]).Skip(1).Select(line => line.Split(','))
            .ToLookup(cells => cells[3], cells => double.Parse(cells[1], CultureInfo.InvariantCulture));
        Assert.Equal(scores["malignant"].SelectMany(ill => scores["benign"].Select(well => ill > well ? 1.0 : 0)).Average(), _work.Result("val/AUROC"), 1e-9);
    }

    [Fact]
    public void Init_train_and_predict_need_no_editing()
    {
        using var culture = new CultureScope("de-DE");
        string table = _work.Write("my data.csv", "id," + string.Join('\n', Patients(90).Replace("label", "is: ill").Split('\n')[..^1].Select((line, row) => row == 0 ? line : $"p{row},{line}")));
        Succeeds("init", "--config_file", _work["run.yaml"], "--train", table, "--label_col", "is: ill");
        Assert.Equal(2, Command("init", "--config_file", _work["run.yaml"]).Code);
        Succeeds("train", "--config_file", _work["run.yaml"], "--epochs", "30");

        // Only the run's folder is needed.
        Directory.Move(_work["output/run"], _work["moved"]);
        File.Delete(table);
        string fresh = _work.Write("new.csv", "New patients\nSmoker;extra;id;age\noften;a;=1+1;80,5\nnever;b;young;31\nsometimes;c;unknown;\n");
        (int code, string output, string errors) = Command("predict", "--run", _work["moved"], "--input", fresh);
        Assert.Equal(0, code);
        Assert.Matches(@"^row,id,score,prediction\n1,'=1\+1,0\.\d+,yes\n2,young,0\.\d+,no\n3,unknown,0\.\d+,(yes|no)\n$", output);
        Assert.Contains("line 5, column 'Smoker': 'sometimes'", errors, StringComparison.Ordinal);
        Assert.Contains("line 5, column 'age': '' is missing", errors, StringComparison.Ordinal);
        Succeeds("predict", "--run", _work["moved"], "--input", fresh, "--output", _work["scores.csv"]);
        Assert.Equal(output, File.ReadAllText(_work["scores.csv"]));
        _work.Write("my data.csv", "is back");
        Assert.All([fresh, table, _work["moved/run.json"], _work["moved"]], kept => Assert.Equal(2, Command("predict", "--run", _work["moved"], "--input", fresh, "--output", kept).Code));
        Assert.Contains("no column 'smoker'", Command("predict", "--run", _work["moved"], "--input", _work.Write("few.csv", "id,age\na,3\n")).Errors, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("csv")]
    [InlineData("images")]
    [InlineData("text")]
    [InlineData("graphs")]
    public void Every_line_that_init_offers_has_a_known_key(string dataset)
    {
        Succeeds("init", "--config_file", _work["run.yaml"], "--dataset", dataset);
        _work.Write("run.yaml", Regex.Replace(File.ReadAllText(_work["run.yaml"]), @"(?m)^( +)# ([a-z_]+:)", "$1$2"));
        Assert.Contains($"There is no file {_work["train.csv"]}", Command("train", "--config_file", _work["run.yaml"]).Errors.Replace("val.jsonl", "train.csv"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--config_file", "train")]
    [InlineData("Did you mean '--epochs'?", "train", "--config_file", "run.yaml", "--epoch", "3")]
    [InlineData("Did you mean 'train'?", "trian")]
    [InlineData("--run is empty", "predict", "--run", "", "--input", "run.yaml")]
    [InlineData("no file absent.yaml", "train", "--config_file", "absent.yaml")]
    [InlineData("The command line: training.epochs is 'x'", "train", "--config_file", "run.yaml", "--epochs", "x")]
    [InlineData("Set it to 19 or less", "train", "--config_file", "run.yaml", "--batch_size", "128")]
    [InlineData("contradict", "train", "--config_file", "run.yaml", "--resume_from_checkpoint", "--no-resume_from_checkpoint")]
    [InlineData("--trials", "search", "--config_file", "run.yaml", "--trials", "0")]
    [InlineData("no run.json", "predict", "--run", "absent", "--input", "run.yaml")]
    public void A_mistake_gives_one_line_and_code_2(string part, params string[] arguments)
    {
        (int code, string output, string errors) = Command([.. arguments.Select(argument => argument == "run.yaml" ? _work.Small() : argument)]);
        Assert.Equal((2, ""), (code, output));
        Assert.Contains(part, Assert.Single(errors.TrimEnd().Split('\n')), StringComparison.Ordinal);
    }

    [Fact]
    public void Help_lists_the_verbs_and_their_options()
    {
        Assert.Matches("(?s)trainloop .*init.*train.*search.*predict", Succeeds("--help"));
        Assert.Contains("--no-resume_from_checkpoint", Succeeds("train", "--help"), StringComparison.Ordinal);
    }

    [Fact]
    public void A_run_that_diverges_fails_and_says_so()
    {
        (int code, _, string errors) = Command("train", "--config_file", _work.Small("loss: MSELoss, optimizer: SGD, optimizer_kwargs: {lr: 1e20}"));
        Assert.Equal((1, "stopped"), (code, _work.Json("output/run/result.json").GetProperty("outcome").GetString()));
        Assert.Contains("learning rate", errors, StringComparison.Ordinal);
        Assert.False(File.Exists(_work["output/run/model.safetensors"]));
    }

    [Fact]
    public void An_image_model_trains_from_files_predicts_and_starts_another()
    {
        var random = new Random(1);
        foreach (int i in Enumerable.Range(0, 16))
            _work.Write($"scans/{i}.png", Pictures.Of(12, 10, (_, _) => new SKColor((byte)(random.Next(100) + (i % 2 * 120)), (byte)random.Next(200), 90)));
        string list = _work.Write("list.csv", "image,label\n" + string.Concat(Enumerable.Range(0, 16).Select(i => $"{i}.png,{i % 2}\n")));
        string Config(string model, string training) => _work.Write("run.yaml", $$$"""
            dataset: {name: images, kwargs: {train: list.csv, val: list.csv, image_root: scans, image_size: 8}}
            model: {name: resnet20, {{{model}}}}
            training: {batch_size: 8, {{{training}}}}
            """);
        Succeeds("train", "--config_file", Config("", "epochs: 4"));
        Assert.InRange(_work.Result("val/AUROC"), 0.95, 1);
        Assert.Equal(
            File.ReadLines(_work["output/run/predictions-val.csv"]).Select(line => line[..line.LastIndexOf(',')]),
            Succeeds("predict", "--run", _work["output/run"], "--input", list).Split('\n')[..^1]);

        using var warm = new TrainingJob(TrainerConfig.Load(Config("pretrained: true, pretrained_path: output/run/epoch_4.safetensors", "")));
        using var trained = new TrainingJob(TrainerConfig.Load(Config("", "")));
        trained.Loop.Model.Load(_work["output/run/model.safetensors"]);
        Assert.Equal(2, warm.Loop.Model.Model.parameters().Zip(trained.Loop.Model.Model.parameters()).Count(pair => !pair.First.Equals(pair.Second)));

        _work.Write("scans/3.png", "spoilt");
        Assert.Equal((2, true), Command("predict", "--run", _work["output/run"], "--input", list) is var (code, _, errors) ? (code, errors.Contains("3.png", StringComparison.Ordinal)) : default);
    }

    [Fact]
    public void A_text_model_trains_and_predicts()
    {
        _work.Write("t.csv", "text,label\n" + string.Concat(Enumerable.Range(0, 40).Select(i => $"\"Day {i}: the patient is {(i % 4 == 0 ? "feverish" : "well")},\nand rests\",{i % 4 == 0}\n")));
        Succeeds("train", "--config_file", _work.Write("run.yaml", "dataset: {name: text, kwargs: {train: t.csv, text_features: 256}}\ntraining: {batch_size: 8, epochs: 4, loss: BCELoss}"));
        using var run = new SavedRun(_work["output/run"]);
        PredictionTable scores = run.Predict(_work.Write("new.csv", "text\nStill FEVERISH today\nquite well\n"));
        Assert.True(scores.ScoreOf(0) > scores.ScoreOf(1));
        Assert.StartsWith("Day 1: the patient is well,\nand", ((TextBatch)Whole(_work.Load("text", "train: t.csv").Train)).Texts[1], StringComparison.Ordinal);
    }

    [Fact]
    public void A_killed_run_resumes_to_the_same_bits()
    {
        string config = _work.Small("decay_epochs: [1, 3]", "model: {dropout: 0.2}", "val, test");
        using (Process child = StartEndlessRun(config))
        {
            child.Kill();
            child.WaitForExit();
        }

        // An epoch has 6 steps.
        string epochs = $"{(int.Parse(Path.GetFileNameWithoutExtension(LatestCheckpoint!)[^9..], CultureInfo.InvariantCulture) / 6) + 4}";
        Assert.False(File.Exists(_work["output/run/result.json"]));
        Assert.Contains("Carrying on", Succeeds("train", "--config_file", config, "--epochs", epochs), StringComparison.Ordinal);
        Succeeds("train", "--config_file", config, "--epochs", epochs, "--experiment_name", "straight", "--num_workers", "2");
        Assert.All(["model.safetensors", "result.json", "history.csv", "predictions-test.csv"], file =>
            Assert.Equal(File.ReadAllBytes(_work[$"output/straight/{file}"]), File.ReadAllBytes(_work[$"output/run/{file}"])));
    }

    [Fact]
    public void A_terminated_run_is_saved_and_ends_with_the_signals_code()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows has no SIGTERM.");
        using Process child = StartEndlessRun(_work.Small());
        Process.Start("sh", ["-c", $"kill -TERM {child.Id}"]).Dispose();
        if (!child.WaitForExit(TimeSpan.FromMinutes(1)))
            child.Kill();
        Assert.Contains("Interrupted and saved", child.StandardError.ReadToEnd(), StringComparison.Ordinal);
        Assert.Equal((143, false), (child.ExitCode, File.Exists(_work["output/run/result.json"])));
    }

    [Fact]
    public void A_search_is_seeded_keeps_what_is_set_and_chooses_on_validation()
    {
        string config = _work.Small("loss_kwargs: {margin: 0.7}", "model: {hidden_sizes: [4]}", "test, val");
        JsonElement Search(string name, string seed)
        {
            Succeeds("search", "--config_file", config, "--trials", "3", "--epochs", "1", "--experiment_name", name, "--seed", seed);
            return _work.Json($"output/{name}/search/search.json");
        }

        static string[] Draws(JsonElement search) => [.. search.GetProperty("trials").EnumerateArray().Select(trial => $"{trial.GetProperty("values")}")];
        JsonElement first = Search("a", "1");
        Assert.Equal(3, Draws(first).Distinct().Count());
        Assert.Equal(Draws(first), Draws(Search("b", "1")));
        Assert.NotEqual(Draws(first), Draws(Search("c", "2")));
        Assert.DoesNotContain("margin", Draws(first)[1], StringComparison.Ordinal);

        double best = Enumerable.Range(1, 3).Max(trial => _work.Result("val/AUROC", $"output/a/search/trial-00{trial}"));
        Assert.Equal(best, first.GetProperty("best").GetProperty("score").GetDouble());
        Succeeds("train", "--config_file", _work["output/a/search/best.yaml"]);
        Assert.Equal(File.ReadAllBytes(Path.Combine($"{first.GetProperty("best").GetProperty("folder")}", "model.safetensors")), File.ReadAllBytes(_work["output/a_best/model.safetensors"]));
        Assert.Equal($"{first}", $"{Search("a", "1")}");
        Mistaken(() => new SavedRun(_work["output/a"]).Dispose(), "name a trial's folder");
    }

    /// <summary>Returns once the command has saved an epoch.</summary>
    private Process StartEndlessRun(string config)
    {
        string[] arguments = [Path.Combine(AppContext.BaseDirectory, "TrainLoop.Cli.dll"), "train", "--config_file", config, "--epochs", "1000000", "--verbose", "0"];
        Process child = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardError = true })!;
        SpinWait.SpinUntil(() => child.WaitForExit(5) || LatestCheckpoint is not null, TimeSpan.FromMinutes(3));
        return child;
    }
}
