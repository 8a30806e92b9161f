namespace TrainLoop.Trainer;

/// <summary>The published sets of medical image files with tables beside them: CheXpert, CBIS-DDSM and SIIM-ISIC melanoma.</summary>
internal static class MedicalImages
{
    private const string Published = "the published table has";

    private static readonly string[] Findings = ["Cardiomegaly", "Edema", "Consolidation", "Atelectasis", "Pleural Effusion"];

    public static TrainerData CheXpert(DataRequest request)
    {
        ImageFormat format = FormatOf(request, 224);
        string[] files = Layout.Find(request.Options, "CheXpert-v1.0-small from Stanford AIMI", "CheXpert-v1.0-small/train.csv", "CheXpert-v1.0-small/valid.csv");
        return request.Assemble(Read(files[0]), _ => Read(files[1]), _ => format, heldShare: 0.05, Findings);

        LabelledDataset Read(string path)
        {
            Table table = TableReader.Read(path, new(), notes: null, Findings);
            int view = table.Column("Frontal/Lateral", Published);
            int[] rows = [.. table.AllRows.Where(row => table[row, view] is "Frontal")], columns = Array.ConvertAll(Findings, name => table.Column(name, Published));
            // The paths start with the dataset's own folder.
            return Images(format, table, "Path", rows, image => Paths.Resolve(image, Paths.FolderOf(Paths.FolderOf(path))), Findings.Length, (row, label) =>
                (table.IsMissing(row, columns[label]) ? 0 : table.Numbers.Read(row, columns[label])) switch
                {
                    1 => 1,
                    0 => 0,
                    -1 => Findings[label] is "Edema" or "Atelectasis" ? 1 : 0,
                    _ => throw table.Mistake(row, columns[label], "is not 1, 0, -1 or blank. Correct it."),
                });
        }
    }

    public static TrainerData Melanoma(DataRequest request)
    {
        ImageFormat format = FormatOf(request, 256);
        string[] files = Layout.Find(request.Options, "jpeg-melanoma-256x256 from Kaggle", "melanoma/train.csv", "melanoma/train");
        Table table = TableReader.Read(files[0], new(), notes: null, "tfrecord");
        float[] labels = LabelColumn.Numbered("target").Read(table);
        int column = table.Column("tfrecord", Published);
        // Duplicates are marked with group -1.
        int[] rows = [.. table.AllRows.Where(row => table.Numbers.Read(row, column) >= 0 && !float.IsNaN(labels[row]))];
        double[] groups = [.. rows.Select(row => table.Numbers.Read(row, column)).Distinct().Order()];
        HashSet<double> tested = [.. groups.TakeLast(Math.Max(1, groups.Length / 5))];
        LabelledDataset Read(bool isTest) => Images(
            format, table, "image_name", [.. rows.Where(row => tested.Contains(table.Numbers.Read(row, column)) == isTest)], name => Path.Combine(files[1], $"{name}.jpg"), 1, (row, _) => labels[row]);
        return request.Assemble(Read(isTest: false), _ => Read(isTest: true), _ => format, heldShare: 0.1);
    }

    public static TrainerData Ddsm(DataRequest request)
    {
        ImageFormat format = FormatOf(request, 224);
        string[] files = Layout.Find(request.Options, "cbis-ddsm-breast-cancer-image-dataset from Kaggle", "ddsm/jpeg", "ddsm/csv/dicom_info.csv",
            "ddsm/csv/calc_case_description_train_set.csv", "ddsm/csv/mass_case_description_train_set.csv",
            "ddsm/csv/calc_case_description_test_set.csv", "ddsm/csv/mass_case_description_test_set.csv");
        Table scans = TableReader.Read(files[1], new(), notes: null, "image_path");
        (int image, int kind) = (scans.Column("image_path", Published), scans.Column("SeriesDescription", Published));
        return request.Assemble(Read(files[2..4]), _ => Read(files[4..]), _ => format, heldShare: 0.1);

        // A mammogram has a row for each of its findings, and is malignant if any of them is.
        LabelledDataset Read(string[] caseFiles)
        {
            Dictionary<string, float> labels = [];
            foreach (Table cases in caseFiles.Select(path => TableReader.Read(path, new(), notes: null, "pathology")))
            {
                float[] malignant = new LabelColumn("pathology", ["MALIGNANT"], ["BENIGN", "BENIGN_WITHOUT_CALLBACK"]).Read(cases);
                int file = cases.Column("image file path", Published);
                foreach (int row in cases.AllRows.Where(row => !float.IsNaN(malignant[row])))
                    labels[Series(cases[row, file])] = Math.Max(malignant[row], labels.GetValueOrDefault(Series(cases[row, file])));
            }

            int[] rows = [.. scans.AllRows.Where(row => scans[row, kind] is "full mammogram images" && labels.ContainsKey(Series(scans[row, image])))];
            return Images(format, scans, "image_path", rows, path => Path.Combine(files[0], Series(path), Path.GetFileName(path)), 1, (row, _) => labels[Series(scans[row, image])]);
        }

        static string Series(ReadOnlySpan<char> path) => $"{Path.GetFileName(Path.GetDirectoryName(path))}";
    }

    private static ImageFormat FormatOf(DataRequest request, int size) =>
        new(ImageTransform.Medical(ImageFormat.SizeIn(request.Options.Allow("root_path", "val_size", "image_size"), size)));

    private static LabelledDataset Images(ImageFormat format, Table table, string name, int[] rows, Func<string, string> locate, int labelCount, Func<int, int, float> label)
    {
        int column = table.Column(name, Published);
        return new LabelledDataset(
            format.Encode(ImageFormat.Files(table, column, rows, locate)) with { Names = RowNames.Of(table, column, rows) },
            Grid.Of<float>(rows.Length, labelCount, (i, which) => label(rows[i], which)))
        {
            FileRows = rows,
        };
    }
}
