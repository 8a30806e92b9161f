using System.Text;
using CsCheck;

namespace TrainLoop.Tests;

public sealed class RecordTests : IDisposable
{
    private const string Header = "epoch,train/loss,train/up,val/loss,val/Score@1";

    private readonly TempFolder _folder = new();

    private string Csv => _folder.PathOf("logs/history.csv");

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("en-US")]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    public void Each_epoch_is_a_row_that_is_on_disk_at_once_and_late_columns_are_taken(string locale)
    {
        using var culture = new CultureScope(locale);
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1.5, -0.25, double.NaN], [new CsvLogger(Csv)]);
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Log("note, \"late\"", 7), every: 2);
        loop.Pipeline.On(LoopEvent.EpochEnd, run => Assert.Equal(run.Epoch + 2, File.ReadAllLines(Csv).Length), CallbackOrder.External);

        loop.Run();

        Assert.Equal($"{Header},\"note,' \"\"late\"\"\",test/w\n0,0,0,1.5,1.5,,\n1,-1,-1,-0.25,-0.25,7,\n2,-2,-2,NaN,NaN,,3\n", File.ReadAllText(Csv));
    }

    [Fact]
    public void After_a_resume_from_an_older_checkpoint_each_epoch_is_there_once()
    {
        TrainLoop<SupervisedBatch> Make() =>
            new(Targets(1), OneNumber()) { Epochs = 6, Losses = Mse, Checkpoints = new(_folder.Root) { EveryEpochs = 3 }, Callbacks = { new CsvLogger(Csv) { Append = true } } };
        Make().CrashAfter(5);
        File.AppendAllText(Csv, "5,0.1");

        Make().Run();

        Assert.Equal(["epoch", "0", "1", "2", "3", "4", "5"], File.ReadAllLines(Csv).Select(line => line.Split(',')[0]));
    }

    [Fact]
    public void Appending_keeps_one_header_and_a_new_run_otherwise_replaces_the_file()
    {
        var logger = new CsvLogger(Csv) { Append = true };
        Scripted.Loop([1, 2], [logger]).Run();
        Scripted.Loop([3], [logger]).Run();
        logger.WriteRow(9, new Dictionary<string, double> { ["val/loss"] = 4 });
        Assert.Equal([(0, 1), (1, 2), (0, 3), (9, 4)], logger.Read().EntriesOf("val/loss").Select(entry => (entry.Epoch, entry.Value)));

        Scripted.Loop([5], [new CsvLogger(Csv)]).Run();
        Assert.Equal([5], logger.Read()["val/loss"]);
    }

    [Fact]
    public void Timestamped_runs_of_one_process_do_not_collide()
    {
        var logger = new CsvLogger(Csv) { Timestamped = true };
        Scripted.Loop([1], [logger]).Run();
        Scripted.Loop([2], [logger]).Run();
        Assert.Equal([1, 2], _folder.Files().Select(name => HistoryFile.Read(_folder.PathOf(name)).Latest("val/loss")));
        Assert.Matches(@"history_[-_0-9]{23}\.csv$", logger.Path);
    }

    [Fact]
    public void A_file_that_is_no_history_is_not_appended_to_and_a_folder_is_refused()
    {
        File.WriteAllText(_folder.PathOf("mine.csv"), "name,age\n");
        Refused(() => Scripted.Loop([1], [new CsvLogger(_folder.PathOf("mine.csv")) { Append = true }]).Run(), "mine.csv", "'name'");
        Assert.Equal("name,age\n", File.ReadAllText(_folder.PathOf("mine.csv")));
        File.WriteAllText(_folder.PathOf("mine.csv"), "epoch,remark\n0,keep me\n");
        Refused(() => Scripted.Loop([1], [new CsvLogger(_folder.PathOf("mine.csv")) { Append = true }]).Run(), "'keep me'");
        Refused(() => Scripted.Loop([1], [new CsvLogger(_folder.Root)]).Run(), "is a folder");
    }

    [Fact]
    public void No_cell_can_become_a_formula_and_any_name_comes_back() =>
        Gen.Select(Gen.Char["=+-@', ;\t\"aµ"].Array[1, 6], Gen.Double, Gen.Bool).Holds(500, sample =>
        {
            (string name, double value, string path) = ($"{new string(sample.Item1)}x", sample.Item2, _folder.PathOf(sample.Item3 ? "h.csv" : "h.tsv"));
            var history = new History();
            history.Record(name, value);
            history.Record("low", double.NegativeInfinity);

            history.Write(path);

            Assert.Equal(history.Entries, HistoryFile.Read(path).Entries);
            // Whichever delimiter a spreadsheet splits at.
            Assert.DoesNotMatch("(^|[,;\t\n])\"?[=+@]|(^|[,;\t\n])\"?-[^0-9]", File.ReadAllText(path));
        });

    [Theory]
    [InlineData("utf-8", "\uFEFFepoch,val/µ\r\n0,-0.25\r\n1,1.5E-05\r\n,\r\n")]
    [InlineData("latin1", "epoch;val/µ;\r\n0;-0,25;\r\n1;1,5E-05;\r\n")]
    [InlineData("utf-16", "\uFEFFEpoch\tval/µ\r\n0\t\u22120,25\r\n\r\n1\t0,000015")]
    [InlineData("utf-8", "sep=;\n\"epoch\";\"val/µ\"\n\"0\";\"-0.25\"\n1.0; 0.000015 \n")]
    [InlineData("utf-8", "epoch,val/µ\r0,\"-0,25\"\r1,\"1,50E-05\"\r")]
    [InlineData("utf-8", "val/µ,Remarks,epoch\n-0.25,\"good, so far\",0\n1.5e-5,,1\n")]
    public void A_history_is_read_as_spreadsheets_save_it(string encoding, string text)
    {
        File.WriteAllBytes(_folder.PathOf("saved.csv"), Encoding.GetEncoding(encoding).GetBytes(text));
        Assert.Equal([new("val/µ", 0, 0, -0.25), new("val/µ", 1, 0, 1.5e-5)], HistoryFile.Read(_folder.PathOf("saved.csv")).Entries);
    }

    [Theory]
    [InlineData("epoch,a\n0,0.5\n1,\"12,000\"\n", 12000)]
    [InlineData("epoch;a\n0;0,5\n1;12.000\n", 12000)]
    [InlineData("epoch;a\n0;0,5\n1;12,000\n", 12)]
    [InlineData("epoch;a\n0;1,125\n", 1.125)]
    [InlineData("epoch,a\n0,1.125\n", 1.125)]
    [InlineData("epoch;a\n0;1.234.567,5\n", 1234567.5)]
    public void Thousands_are_told_from_decimals_by_the_other_cells(string text, double expected)
    {
        File.WriteAllText(_folder.PathOf("saved.csv"), text);
        Assert.Equal(expected, HistoryFile.Read(_folder.PathOf("saved.csv")).Latest("a"));
    }

    [Theory]
    [InlineData("epoch,a\n0,\"12,000\"\n", "'12,000'")]
    [InlineData("epoch,a\n0,1\n1,oops\n", "row 3 has 'oops' under 'a'")]
    [InlineData("epoch,a\n0,1,5\n", "column 3")]
    [InlineData("epoch,a,a\n", "two columns")]
    [InlineData("epoch,a\n0.5,1\n", "whole number")]
    [InlineData("epoch,a\n0,\"1\n", "Line 2")]
    public void A_table_that_makes_no_sense_is_refused_with_the_place(string text, string problem)
    {
        File.WriteAllText(_folder.PathOf("bad.csv"), text);
        Refused(() => HistoryFile.Read(_folder.PathOf("bad.csv")), "bad.csv", problem);
    }

    [Fact]
    public void The_history_is_written_as_text_tables_or_JSON_each_epoch_or_at_the_end()
    {
        string[] names = ["h.json", "h.tsv", "h.txt"];
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([0.5, double.NaN], [.. names.Select(name => new HistoryWriter(_folder.PathOf(name)) { OnlyAtEnd = name == "h.txt" })]);
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => Assert.Equal(names[..2], _folder.Files()), CallbackOrder.External);

        loop.Run();

        Assert.Equal(loop.History.Entries, HistoryFile.Read(_folder.PathOf("h.json")).Entries);
        Assert.StartsWith($"{Header},test/w\n0,0,0,0.5".Replace(',', '\t'), File.ReadAllText(_folder.PathOf("h.tsv")), StringComparison.Ordinal);
        Assert.Equal("epoch 0: train/loss = 0, train/up = 0, val/loss = 0.5, val/Score@1 = 0.5", File.ReadAllLines(_folder.PathOf("h.txt"))[0]);
        Refused(() => _ = new HistoryWriter("h.xlsx"), "h.xlsx", ".json");
    }
}
