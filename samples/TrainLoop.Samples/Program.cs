using TrainLoop.Samples;

(string Name, string Summary, Func<string[], int> Run)[] samples =
[
    ("digits", "classifies small images of digits; needs nothing installed (the default)", DigitsSample.Run),
    ("fashion", "classifies Fashion-MNIST: fashion [mlp|cnn] [folder]", FashionSample.Run),
    ("custom", "trains with a datum, batch, loss and callback of its own", CustomSample.Run),
    ("recipe", "Fashion-MNIST with one-cycle, augmentation and averaged weights", RecipeSample.Run),
    ("text", "learns to write sentences, character by character, from padded batches", TextSample.Run),
    ("hosted", "trains inside a hosted service: hosted [--epochs 200] [--folder runs/hosted]", HostedSample.Run),
    ("gan", "learns a ring of Gaussians with a task graph: gan [plot.png]", GanSample.Run),
    ("mrfm", "computes an MRFM experiment with a model graph and units", MrfmSample.Run),
];

string wanted = args.FirstOrDefault() ?? samples[0].Name;
if (Array.Find(samples, sample => sample.Name == wanted).Run is { } run)
    return run([.. args.Skip(1)]);

bool askedForHelp = wanted is "help" or "--help" or "-h";
TextWriter output = askedForHelp ? Console.Out : Console.Error;
output.WriteLine(askedForHelp ? "Samples:" : $"There is no sample called '{wanted}'. Choose one of these:");
foreach ((string name, string summary, _) in samples)
    output.WriteLine($"  {name,-8} {summary}");
return askedForHelp ? 0 : 2;
