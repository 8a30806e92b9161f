using System.Text.Json.Nodes;

namespace TrainLoop.Auc.Tests;

/// <summary>One case of a reference file, with the results that are expected as LibAUC has them or as they are when fixed.</summary>
internal sealed record ReferenceCase(JsonNode Data, string Variant, JsonNode Tolerance)
{
    private static readonly string[] NotNeeded =
        ["data_len", "data_length", "pos_len", "N", "num_user", "num_pos", "num_item", "mode", "imratio", "device", "verbose"];

    public static IReadOnlyDictionary<string, ReferenceCase> All { get; } = Directory
        .EnumerateFiles(Repository.PathOf("tests/TrainLoop.Auc.Tests/Reference"), "*-reference.json").Select(path => JsonNode.Parse(File.ReadAllText(path))!)
        .SelectMany(file => file["cases"].Items().SelectMany(data =>
            new[] { "expected", "fixed" }.Where(variant => data[variant] is not null).Select(variant => new ReferenceCase(data, variant, file["tolerance"]!))))
        .ToDictionary(one => $"{one["id"].Text()} {one.Variant}");

    public JsonNode? this[string key] => Data[key];

    public JsonNode Expected => Data[Variant]!;

    public void Compare(JsonNode? expected, IReadOnlyList<double> actual, string what)
    {
        (double[] values, double absolute, double relative) = (expected.Flat(), Tolerance["abs"].Flat()[0], Tolerance["rel"].Flat()[0]);
        Assert.True(
            values.Length == actual.Count && values.Zip(actual).All(pair => Math.Abs(pair.First - pair.Second) <= absolute + (relative * Math.Abs(pair.First))),
            $"{what}: expected {string.Join(' ', values)}{Environment.NewLine}and got {string.Join(' ', actual)}");
    }

    public object BuildLoss(bool applySigmoid)
    {
        JsonNode? options = Data["loss_args"];
        object loss = (Data["loss"].Text(), options?["mode"]?.Text() ?? "1w") switch
        {
            ("AUCMLoss" or "MultiLabelAUCMLoss", _) => new AucMarginLoss(),
            ("CompositionalAUCLoss", _) => new CompositionalAucLoss(),
            ("APLoss" or "mAPLoss", _) => new AveragePrecisionLoss(),
            ("pAUC_CVaR_Loss", _) or ("pAUCLoss" or "MultiLabelpAUCLoss", "SOPA") => new PartialAucCvarLoss(),
            ("pAUC_DRO_Loss", _) or ("pAUCLoss" or "MultiLabelpAUCLoss", "SOPAs" or "1w") => new PartialAucDroLoss(),
            ("tpAUC_KL_Loss", _) or ("pAUCLoss" or "MultiLabelpAUCLoss", "SOTAs" or "2w") => new TwoWayPartialAucKlLoss(),
            ("tpAUC_CVaR_loss", _) or ("pAUCLoss", "STACO") => new TwoWayPartialAucCvarLoss(),
            ("NDCGLoss", _) => new NdcgLoss(options!["num_item"].Ints()[0]),
            ("CrossEntropyLoss", _) => Loss.BinaryCrossEntropy(),
            ("BCELoss", _) => new ScoreCrossEntropyLoss(),
            var unknown => throw new InvalidDataException($"There is no loss {unknown}."),
        };
        loss.GetType().GetProperty(nameof(AucLoss.ApplySigmoid))?.SetValue(loss, applySigmoid);
        return InVariant(loss.With(options, NotNeeded), "Q1", "Q2", "Q4");
    }

    public AucOptimizerRecipe BuildOptimizer(AucMarginLoss? loss)
    {
        AucOptimizerRecipe recipe = Data["optimizer"].Text() switch
        {
            "PESG" => new Pesg(loss),
            "PDSCA" => new Pdsca(loss),
            "SOAP" => new Soap(),
            "SOPA" => new Sopa(),
            "SOPAs" => new Sopas(),
            "SOTAs" => new Sotas(),
            "STACO" => new Staco(),
            "SONG" => new Song(),
            "SGD" => new ClippedSgd(),
            "Adam" => new ClippedAdam(),
            var unknown => throw new InvalidDataException($"There is no optimizer {unknown}."),
        };
        Func<string, Tensor?> reference = name => Data["ref"]?[name switch { "weight" => "W", "bias" => "c", _ => name[^1..] }]?.Tensor();
        typeof(AucOptimizerRecipe).GetProperty(nameof(recipe.Reference))!.SetValue(recipe, reference);
        return InVariant(recipe.With(Data["optimizer_args"], "device", "verbose"), "Q3");
    }

    // A case that no fault touches runs with the defaults, and a fixed one has only its own faults corrected.
    private T InVariant<T>(T part, params string[] faults)
        where T : notnull
    {
        if (Data["fixed"] is not null)
        {
            bool isFixed = Variant == "fixed" && Data["changed_by"].Items().Any(fault => faults.Contains(fault.Text()));
            part.GetType().GetProperty(nameof(Pdsca.LibAucCompatible))?.SetValue(part, !isFixed);
        }

        return part;
    }
}
