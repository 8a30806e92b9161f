using System.IO.Compression;
using System.Text;
using SkiaSharp;

namespace TrainLoop.Trainer.Tests;

public sealed class ImageTests : IDisposable
{
    private readonly Workspace _work = new();
    private readonly DisposeScope _scope = NewDisposeScope();

    public void Dispose()
    {
        _scope.Dispose();
        _work.Dispose();
    }

    [Fact]
    public void Listed_images_are_read_as_normalised_red_green_and_blue()
    {
        _work.Write("scans/a.png", Pictures.Of(4, 4, (x, _) => x == 0 ? new SKColor(255, 0, 51) : SKColors.Black));
        _work.Write("scans/b.jpg", Pictures.Grey(255));
        _work.Write("list.csv", "file;label\nscans\\a.png;1\nscans/absent.png;\nscans/b.jpg;0\n");
        Tensor images = Whole(_work.Load("images", "train: list.csv, image_col: file, image_size: 4").Train).Input;
        Assert.Equal([2, 3, 4, 4], images.shape);
        AssertNear([(1 - 0.485) / 0.229, -0.456 / 0.224, (0.2 - 0.406) / 0.225], images[0].select(1, 2).select(1, 0));
        AssertNear([-0.485 / 0.229], images[0, 0, 0, 1]);
        AssertNear([(1 - 0.485) / 0.229], images[1, 0, 3, 3]);
    }

    [Fact]
    public void A_missing_or_damaged_image_is_named()
    {
        _work.Write("a.png", Pictures.Of(64, 64, (x, y) => new SKColor((byte)(x * y), 0, 0))[..^200]);
        _work.Write("b.png", "no image");
        _work.Write("list.csv", "image,label\na.png,1\nb.png,0\nc.png,0\n");
        Mistaken(() => _work.Load("images", "train: list.csv"), "list.csv, line 4, column 'image': 'c.png'");
        Mistaken(() => ImageFormat.Decode(_work["a.png"]), "a.png", "damaged");
        Mistaken(() => ImageFormat.Decode(_work["b.png"]), "b.png", "not a PNG");
    }

    [Fact]
    public void Shrinking_is_antialiased()
    {
        // Halving weighs four pixels by 1, 3, 3, 1, and three at the border. Plain bilinear would give 0.5 and 0.
        Tensor stripe = tensor(new byte[] { 0, 255, 0, 0 }).reshape(1, 4, 1).expand(4, 4, 1);
        AssertNear([3 / 7.0, 1 / 7.0], new ImageTransform(2).Apply(stripe, null)[0, 0]);
    }

    [Fact]
    public void Only_training_crops_and_flips_and_one_seed_gives_one_image()
    {
        LabelledDataset data = LabelledDataset.FromImages(arange(9).to_type(ScalarType.Byte).reshape(1, 3, 3, 1), ones(1), ImageTransform.Cropping(size: 2, crop: 2));
        string Seen(int seed, bool isTraining = true) => string.Concat(Values((data.Load(new BatchRequest([0]) { Seed = seed, IsTraining = isTraining }).Input[0, 0] * 255).round()));
        Assert.Equal(["0134", "1043", "1245", "2154", "3467", "4376", "4578", "5487"], Enumerable.Range(0, 80).Select(seed => Seen(seed)).Distinct().Order());
        Assert.Equal(Seen(3), Seen(3));
        Assert.Equal(Seen(1, false), Seen(2, false));
    }

    [Fact]
    public void Brightness_and_rotation_stay_within_their_limits()
    {
        Tensor grey = full([41, 41, 3], 102, ScalarType.Byte), line = zeros([41, 41, 1], ScalarType.Byte);
        line[20].fill_(255);
        float[] levels = [.. Enumerable.Range(0, 60).Select(seed => new ImageTransform(41) { Jitter = 0.2 }.Apply(grey, new Random(seed)).mean().item<float>() / 0.4f)];
        Assert.InRange(levels.Min(), 0.8, 0.85);
        Assert.InRange(levels.Max(), 1.15, 1.2);
        // 17 pixels from the centre, 10 degrees are 3 pixels.
        long[] rows = [.. Enumerable.Range(0, 60).Select(seed => new ImageTransform(41) { Rotation = 10 }.Apply(line, new Random(seed))[0].select(1, 37).argmax().item<long>())];
        Assert.Equal((17, 23), (rows.Min(), rows.Max()));
    }

    [Theory]
    [InlineData(0.1, 2777)]
    [InlineData(0.2, 6250)]
    [InlineData(0.5, 25000)]
    public void Imbalancing_keeps_every_negative(double ratio, int positives)
    {
        LabelledDataset data = LabelledDataset.From(new SupervisedDataset(arange(50_000), arange(50_000)), arange(50_000).remainder(10)).Imbalanced(ratio);
        Assert.Equal((25_000 + positives, positives), (data.Count, (int)Labels(data).Sum()));
        SupervisedBatch batch = Whole(data);
        Assert.Equal(Values(batch.Input.remainder(10).ge(5).to_type(ScalarType.Float32)), Values(batch.Target));
    }

    [Fact]
    public void Without_shuffling_the_first_positives_stay_and_negative_ids_are_class_0()
    {
        Tensor classes = tensor(new float[] { 1, -1, 1, 0, 0, 1, 0 });
        Assert.Equal([1, 3, 4, 6, 0], Values(Whole(LabelledDataset.From(new SupervisedDataset(arange(7f), classes)).Imbalanced(0.2, shuffle: false)).Input));
    }

    [Theory]
    [InlineData("cifar10", "cifar-10-batches-bin/data_batch_5.bin")]
    [InlineData("BreastMNIST", "breastmnist.npz")]
    [InlineData("chexpert", "CheXpert-v1.0-small/valid.csv")]
    [InlineData("ddsm", "ddsm/csv/dicom_info.csv")]
    [InlineData("melanoma", "melanoma/train.csv")]
    [InlineData("ogbg-molhiv", "ogbg_molhiv/raw/edge.csv.gz")]
    public void A_missing_dataset_says_which_files_go_where(string name, string file) => Mistaken(() => _work.Load(name), Path.GetFullPath(_work[$"data/{file}"]), "root_path");

    [Fact]
    public void Unknown_names_and_splits_are_refused()
    {
        Mistaken(() => _work.Load("cifar100"), "Did you mean 'cifar10'?");
        Mistaken(() => _work.Load("catvsdog"), "not known");
        Mistaken(() => _work.Load("cifar10", splits: "dev"), "'val', 'test'");
        Mistaken(() => _work.Load("cifar10", "imratio: 0.7"), "imratio");
    }

    [Fact]
    public void Cifar10_is_imbalanced_and_its_validation_set_is_held_out()
    {
        byte[] batch = [.. Enumerable.Range(0, 20).SelectMany(row => Enumerable.Range(0, 3072).Select(i => (byte)(i < 1024 ? row % 10 * 25 : 0)).Prepend((byte)(row % 10)))];
        foreach (string name in Enumerable.Range(1, 5).Select(number => $"data_batch_{number}").Append("test_batch"))
            _work.Write($"data/cifar-10-batches-bin/{name}.bin", batch);
        TrainerData data = _work.Load("cifar10", "imratio: 0.2", "val, test");
        Assert.Equal([(56, 11), (6, 1), (20, 10)], data.Evaluation.Values.Prepend(data.Train).Select(set => (set.Count, (int)Labels(set).Sum())));
        Assert.Empty(data.Train.Indices().Select(data.Train.SampleOf).Intersect(data.Evaluation["val"].Indices().Select(data.Evaluation["val"].SampleOf)));
        SupervisedBatch test = Whole(data.Evaluation["test"]);
        Assert.Equal(Values(test.Input.select(1, 0).mean([1, 2]).gt(0.45).to_type(ScalarType.Float32)), Values(test.Target));
        Assert.Equal(0, test.Input.narrow(1, 1, 2).max().item<float>());

        _work.Write("data/cifar-10-batches-bin/data_batch_2.bin", batch[..^1]);
        Mistaken(() => _work.Load("cifar10"), "data_batch_2.bin");
    }

    [Fact]
    public void MedMnist_has_its_own_splits()
    {
        WriteArrays("pneumoniamnist", 1, "|u1");
        TrainerData data = _work.Load("pneumoniamnist", splits: "test, val");
        Assert.Equal([4, 2, 3], data.Evaluation.Values.Prepend(data.Train).Select(set => set.Count));
        AssertNear([-1, 1, -1], Whole(data.Evaluation["val"]).Input.mean([1, 2, 3]));

        WriteArrays("chestmnist", 14, "|u1");
        Assert.Equal(14, _work.Load("chestmnist").Train.LabelCount);
        Assert.Equal([1, 0, 1, 0], Labels(_work.Load("chestmnist", "task: 3").Train));

        WriteArrays("breastmnist", 1, "|O");
        Mistaken(() => _work.Load("breastmnist"), "breastmnist.npz", "array of bytes");
    }

    [Fact]
    public void CheXpert_keeps_frontal_views_and_settles_uncertain_labels()
    {
        const string Image = "CheXpert-v1.0-small/train/patient1/study1/view1.jpg";
        _work.Write($"data/{Image}", Pictures.Grey(9));
        string table = $"Path,Sex,Frontal/Lateral,Atelectasis,Cardiomegaly,Consolidation,Edema,Pleural Effusion\n{Image},F,Frontal,-1.0,-1.0,-1.0,-1.0,-1.0\n"
            + $"{Image},F,Lateral,1.0,1.0,1.0,1.0,1.0\n{Image},M,Frontal,,1.0,0.0,,1.0\n";
        _work.Write("data/CheXpert-v1.0-small/train.csv", table);
        _work.Write("data/CheXpert-v1.0-small/valid.csv", table);
        SupervisedBatch test = Whole(_work.Load("chexpert", splits: "test").Evaluation["test"]);
        Assert.Equal([0, 1, 0, 1, 0, 1, 0, 0, 0, 1], Values(test.Target));
        Assert.Equal([2, 3, 224, 224], test.Input.shape);
    }

    [Fact]
    public void Melanoma_tests_on_the_last_fifth_of_its_groups()
    {
        _work.Write("data/melanoma/train/ISIC_1.jpg", Pictures.Grey(9));
        _work.Write("data/melanoma/train.csv", "image_name,target,tfrecord\n" + string.Concat(Enumerable.Range(0, 44).Select(row => $"ISIC_1,{row % 2},{(row / 4) - 1}\n")));
        TrainerData data = _work.Load("melanoma", "val_size: 0.25", "val, test");
        Assert.Equal([24, 8, 8], data.Evaluation.Values.Prepend(data.Train).Select(set => set.Count));
        Assert.Equal(Enumerable.Range(36, 8), data.Evaluation["test"].FileRows!);
    }

    [Fact]
    public void Ddsm_joins_cases_to_full_mammograms()
    {
        foreach (string series in (string[])["1.1", "1.2", "1.3"])
            _work.Write($"data/ddsm/jpeg/{series}/1-1.jpg", Pictures.Grey(9));
        _work.Write("data/ddsm/csv/dicom_info.csv", "image_path,SeriesDescription\n" + string.Concat(Enumerable.Range(1, 4).Select(series =>
            $"CBIS-DDSM/jpeg/1.{series}/1-1.jpg,{(series < 4 ? "full mammogram images" : "cropped images")}\n")));
        void Cases(string name, params string[] rows) => _work.Write(
            $"data/ddsm/csv/{name}_set.csv", "pathology,image file path,ROI mask file path\n" + string.Concat(rows.Select(row => $"{row.Replace(" ", ",P_1/9.9/")}/000000.dcm,\"a/b.dcm\n\"\n")));
        Cases("calc_case_description_train", "BENIGN 1.1", "MALIGNANT 1.1", "MALIGNANT 1.4");
        Cases("mass_case_description_train", "BENIGN_WITHOUT_CALLBACK 1.2");
        Cases("calc_case_description_test", "MALIGNANT 1.3");
        Cases("mass_case_description_test", "BENIGN 1.5");
        TrainerData data = _work.Load("ddsm", splits: "test");
        Assert.Equal([1, 0], Labels(data.Train));
        Assert.Equal([1], Values(Whole(data.Evaluation["test"]).Target));
    }

    private static void AssertNear(double[] expected, Tensor actual) =>
        Assert.Equal(expected, Values(actual.reshape(-1)).Select(value => (double)value), (first, second) => Math.Abs(first - second) < 1e-5);

    private void WriteArrays(string name, int labels, string type)
    {
        Directory.CreateDirectory(_work["data"]);
        using ZipArchive archive = ZipFile.Open(_work[$"data/{name}.npz"], ZipArchiveMode.Create);
        void Add(string array, string shape, IEnumerable<int> values)
        {
            using Stream entry = archive.CreateEntry($"{array}.npy").Open();
            string header = $"{{'descr': '{type}', 'fortran_order': False, 'shape': ({shape}), }}".PadRight(117) + "\n";
            entry.Write([0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes(header), .. values.Select(value => (byte)value)]);
        }

        foreach ((string split, int count) in new[] { ("train", 4), ("val", 3), ("test", 2) })
        {
            Add($"{split}_images", $"{count}, 28, 28", Enumerable.Range(0, count * 784).Select(i => i / 784 % 2 * 255));
            Add($"{split}_labels", $"{count}, {labels}", Enumerable.Range(0, count * labels).Select(i => ((i / labels) + (i % labels)) % 2));
        }
    }
}
