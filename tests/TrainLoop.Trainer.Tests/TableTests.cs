using System.Globalization;
using System.Text;
using CsCheck;

namespace TrainLoop.Trainer.Tests;

public sealed class TableTests : IDisposable
{
    private const string Clean = "größe,town,label\n1.5,Köln,yes\n2.5,Bonn,no\n1200.5,Köln,no\n-4.5,Bonn,yes\n";

    private readonly Workspace _work = new();

    public static TheoryData<string> Forms =>
    [
        Clean.Replace("\n", "\r\n"), Clean.Replace('\n', '\r'), Clean.TrimEnd(), Clean.Replace(',', '\t'), Clean.Replace(',', ';'), Clean.Replace(",", " , "),
        Clean.Replace(',', ';').Replace('.', ','), Clean.Replace(',', '\t').Replace('.', ','), Clean.Replace("\n", ",,\n"), Clean.Replace("\n", "\n\n,,\n"),
        "Patients, by label\n\n" + Clean, "label,,\n" + Clean, "Study \"A\"; 2024;\n" + Clean, "sep=;\n" + Clean.Replace(',', ';'), Clean.Normalize(NormalizationForm.FormD),
        Clean.Replace("1200.5", "\"1,200.5\""), Clean.Replace("1200.5", "1.2005E+03").Replace("-4", "\u22124"), Clean.Replace("label", " LABEL").Replace("yes", "Yes "),
        Clean.Replace(',', ';').Replace('.', ',').Replace("1200", "1.200"), Clean.Replace("1200", "1\u00A0200"), Clean.Replace("yes", "1.0").Replace("no", "0"),
        Clean.Replace("yes", "TRUE").Replace("no", "FALSE"), Clean.Replace("Köln,no", "KÖLN,no"), Clean + "7,Bonn,\n",
        "\"größe\",\"town\",\"label\"\n\"1,5\",\"Köln\",\"yes\"\n\"2,5\",Bonn,no\n\"1200,5\",Köln,no\n\"-4,5\",Bonn,yes\n",
        ",größe,town,label\n0,1.5,Köln,yes\n1,2.5,Bonn,no\n2,1200.5,Köln,no\n3,-4.5,Bonn,yes\n",
    ];

    public void Dispose() => _work.Dispose();

    [Theory]
    [MemberData(nameof(Forms))]
    public void A_table_as_people_save_it_reads_like_the_clean_one(string text) => AssertClean(Read(text));

    [Theory]
    [InlineData(65001, true)]
    [InlineData(1200, true)]
    [InlineData(1200, false)]
    [InlineData(1201, true)]
    [InlineData(1201, false)]
    [InlineData(1252, false)]
    public void So_does_one_in_another_encoding(int codePage, bool hasMark)
    {
        using var culture = new CultureScope("de-DE");
        Encoding encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        _work.Write("t.csv", [.. hasMark ? encoding.GetPreamble() : [], .. encoding.GetBytes(Clean)]);
        AssertClean(_work.Load("csv", "train: t.csv"));
    }

    [Fact]
    public void A_code_page_is_not_guessed_in_silence_and_damaged_UTF8_is_refused()
    {
        _work.Write("t.csv", CodePagesEncodingProvider.Instance.GetEncoding(1251)!.GetBytes("town,label\nОмск,1\nТула,0\n"));
        Assert.Contains("line 2 is not UTF-8", Assert.Single(_work.Load("csv", "train: t.csv").Notes), StringComparison.Ordinal);
        Assert.Equal(["Омск", "Тула"], ((CategoryColumn)((TableFormat)_work.Load("csv", "train: t.csv, encoding: windows-1251").Format).Columns[0]).Categories);
        _work.Write("t.csv", [.. Encoding.UTF8.GetBytes(Clean), .. "1,K"u8, 0xF6, .. "ln,no"u8]);
        Mistaken(() => _work.Load("csv", "train: t.csv"), "line 6", "not UTF-8");
    }

    [Theory]
    [InlineData("x,label\n1,yes\n\n2,no\ntwelve,no\n", "line 5", "column 'x'", "'twelve'", "not a number")]
    [InlineData("x,label\nlow,yes\n2,no\n", "line 2", "'low'")]
    [InlineData("x,label\n1,yes\ninf,no\n", "line 3", "'inf'")]
    [InlineData("x,label\n1,yes\n1e999,no\n", "line 3", "too large")]
    [InlineData("x,note,label\n1,\"two\nlines\",yes\n2,a,no\n3 kg,a,no\n", "line 5", "'3 kg'")]
    [InlineData("x;label\n1,250;yes\n2,500;no\n", "line 2", "1250 or 1.25", "'decimal'")]
    [InlineData("x;label\n1.250;yes\n2;no\n", "1.25 or 1250")]
    [InlineData("x,label\n1,yes\n2,no\n3,yse\n", "line 4", "column 'label'", "'yse'")]
    [InlineData("x,label\n1,no\n2,no\n", "both classes")]
    [InlineData("x,lable\n1,yes\n2,no\n", "line 1", "Did you mean 'lable'?")]
    [InlineData("Title\nx;y;lable\n1;2;yes\n2;3;no\n", "line 2", "Did you mean 'lable'?")]
    [InlineData("x,x,label\n1,2,yes\n2,3,no\n", "'x' more than once")]
    [InlineData("x,label\n1,5,yes\n2,no\n", "line 2", "3 cells")]
    [InlineData("x,y,label\n1,2,yes\n2,no", "line 3", "2 cells")]
    [InlineData("x,label\n1,yes\n2,\"no\n3,yes\n", "line 3")]
    [InlineData("a,label,b;label;c\n1,yes,2;no;3\n1,no,2;yes;3\n", "'delimiter'")]
    [InlineData("x,label\n", "no rows")]
    [InlineData("\n,,\n", "no rows")]
    [InlineData("x,label,note\n1,yes,a\n2,no,\"b\n3,yes,c\n", "line 3", "closing quote")]
    [InlineData("x,label\n1,yes\n2\0,no\n3,no\n4,no\n", "line 3", "zero byte")]
    [InlineData("", "empty")]
    [InlineData("label\nyes\nno\n", "no column to learn from")]
    [InlineData("PK\u0003\u0004 workbook", "save the sheet as CSV")]
    public void A_mistake_is_named_with_its_place(string text, params string[] parts) => Mistaken(() => Read(text), ["t.csv", .. parts]);

    [Theory]
    [InlineData("x;label\n1,250;yes\n2,500;no\n", "decimal: comma", 1.875)]
    [InlineData("x;label\n1,250;yes\n2,500;no\n", "decimal: point", 1875)]
    [InlineData("x;y;label\n1,250;0,5;yes\n2,500;1;no\n", "", 1.875)]
    [InlineData("x,label\n1.250,yes\n2.500,no\n", "", 1.875)]
    [InlineData("x,label\n10%,yes\n30 %,no\n", "", 0.2)]
    [InlineData("x,label\n\"$1,000.00\",yes\n-$500.00,no\n", "", 250)]
    [InlineData("x,label\n1,yes\n-999,no\n3,no\nn.d.,no\n", "missing: [-999, n.d.]", 2)]
    [InlineData("x label\n1 yes\n3 no\n", "delimiter: ' '", 2)]
    [InlineData("a,b,label\nx,label\n1,yes\n3,no\n", "header_line: 2", 2)]
    public void Options_and_other_cells_settle_what_is_open(string text, string options, double mean) =>
        Assert.Equal(mean, ((NumberColumn)((TableFormat)Read(text, options).Format).Columns[0]).Mean, 1e-12);

    [Theory]
    [InlineData("en-US")]
    [InlineData("de-DE")]
    [InlineData("de-CH")]
    [InlineData("fr-FR")]
    [InlineData("sv-SE")]
    public void Every_number_that_a_spreadsheet_shows_is_read_back(string country)
    {
        var culture = new CultureInfo(country);
        Gen.Long[-10_000_000_000, 10_000_000_000].Select(thousandths => thousandths / 1000.0).Sample(number => Assert.All(["F3", "N3", "E12"], form =>
            Assert.Equal(number, TableNumbers.Parse(number.ToString(form, culture), culture.NumberFormat.NumberDecimalSeparator[0]))));
    }

    [Fact]
    public void Inputs_are_learnt_from_the_training_split_alone()
    {
        _work.Write("v.csv", "label,town,x\nno,Rome,5\nyes,NA,\nyes,bonn,100\n");
        TrainerData data = Read("x,town,label\n1,Köln,yes\n3,Bonn,no\n?,,no\n", "val: v.csv", "val");
        Assert.Equal([-1, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0], Values(Whole(data.Train).Input));
        Assert.Equal([3, 0, 0, 0, 0, 1, 0, 0, 98, 0, 1, 0], Values(Whole(data.Evaluation["val"]).Input));
        Assert.Contains("line 2, column 'town': 'Rome' was not seen", Assert.Single(data.Notes), StringComparison.Ordinal);
    }

    [Fact]
    public void Without_a_file_for_it_validation_is_cut_from_training_before_anything_is_learnt()
    {
        TrainerData data = Read(Patients(60), splits: "val");
        (LabelledDataset train, LabelledDataset held) = (data.Train, data.Evaluation["val"]);
        Assert.Equal((48, 16, 12, 4), (train.Count, Labels(train).Sum(), held.Count, Labels(held).Sum()));
        Assert.Equal(Enumerable.Range(0, 60), train.FileRows!.Concat(held.FileRows!).Order());
        Assert.Equal(0, Whole(train).Input.select(1, 0).mean().item<float>(), 1e-6);
    }

    [Fact]
    public void Ids_and_free_text_are_left_out_with_a_note_and_codes_can_be_categories()
    {
        string rows = string.Concat(Enumerable.Range(0, 30).Select(row => $"{row},Person {row},{row % 3},{row},,{row % 2}\n"));
        TrainerData data = Read($"patient_id,name,ward,secret,blank,label\n{rows}", "categorical: [ward], ignore: secret");
        Assert.Equal(["0", "1", "2"], Assert.IsType<CategoryColumn>(Assert.Single(((TableFormat)data.Format).Columns)).Categories);
        Assert.Equal(["'patient_id'", "'name'", "'blank'"], data.Notes.Select(note => note.Split(' ')[1]));
    }

    [Theory]
    [InlineData("M,B,B", "", "100")]
    [InlineData("M,B,B", "positive_label: b", "011")]
    [InlineData("M,B,B", "negative_label: M", "011")]
    [InlineData("yes,Y,no", "", "110")]
    [InlineData("1,1,-1", "", "110")]
    [InlineData("2,4,2", "positive_label: 4.0", "010")]
    [InlineData("mild,none,severe", "positive_label: [mild, severe]", "101")]
    public void Labels_may_be_words(string labels, string options, string expected) =>
        Assert.Equal(expected, string.Concat(Labels(Read($"x,label\n{string.Concat(labels.Split(',').Select(label => $"1,{label}\n"))}", options).Train)));

    [Fact]
    public void A_wide_table_shows_its_first_and_last_columns() =>
        Mistaken(() => Read($"{string.Concat(Enumerable.Range(0, 40).Select(column => $"x{column},"))}ill\n{new string('1', 41).Replace("1", "1,")}\n"), "'x5', ..., 'x35'", "'ill'.");

    [Fact]
    public void A_long_table_keeps_its_rows_and_lines() =>
        Mistaken(() => Read($"x,label\n{string.Concat(Enumerable.Range(0, 2048).Select(row => $"{row},{row % 2}\n"))}odd,1\n"), "line 2050", "'odd'");

    private static void AssertClean(TrainerData data)
    {
        // The mean is 300, and the mean square distance from it 270307.25.
        float[] expected = [.. new[] { -298.5, -297.5, 900.5, -304.5 }.SelectMany((distance, row) => new[] { (float)(distance / Math.Sqrt(270307.25)), row % 2, 1 - (row % 2) })];
        Assert.Equal(expected, Values(Whole(data.Train).Input), (first, second) => Math.Abs(first - second) < 1e-6);
        Assert.Equal([1, 0, 0, 1], Labels(data.Train));
        Assert.Equal(["größe", "town"], ((TableFormat)data.Format).Needs());
    }

    private TrainerData Read(string text, string options = "", string splits = "")
    {
        _work.Write("t.csv", text);
        return _work.Load("csv", $"train: t.csv, {options}", splits);
    }
}
