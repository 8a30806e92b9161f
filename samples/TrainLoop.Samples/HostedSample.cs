using System.Diagnostics.Metrics;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using TrainLoop.Callbacks;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>Trains inside a hosted service. When the host is stopped the run is saved, and the next start carries on from there.</summary>
internal static class HostedSample
{
    public static int Run(string[] args)
    {
        HostApplicationBuilder builder = Host.CreateApplicationBuilder(args);
        builder.Logging.AddSimpleConsole(console => console.SingleLine = true);
        builder.Services.AddHostedService<Training>();
        // Time for a step or a validation, the checkpoint, and what trackers still have to send.
        builder.Services.Configure<HostOptions>(options => options.ShutdownTimeout = TimeSpan.FromMinutes(2));

        IHost host = builder.Build();
        Training training = host.Services.GetServices<IHostedService>().OfType<Training>().Single();
        host.Run();
        // The host logs a service's error, but would still exit with 0.
        return training.ExecuteTask?.IsFaulted == true ? 1 : 0;
    }

    private sealed class Training(IConfiguration settings, ILogger<Training> logger, IMeterFactory meters, IHostApplicationLifetime lifetime) : BackgroundService
    {
        protected override async Task ExecuteAsync(CancellationToken stoppingToken)
        {
            (Tensor images, Tensor labels) = Digits.Load();
            var (train, validation) = new SupervisedDataset(images, labels).RandomSplit(heldOut: 0.2);
            manual_seed(0);
            using var net = Sequential(Flatten(), Linear(64, 128), ReLU(), Linear(128, 10));
            using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-3));

            var loop = new TrainLoop<SupervisedBatch>(train, model)
            {
                Epochs = settings.GetValue("epochs", 200),
                BatchSize = 64,
                Losses = { ["ce"] = Loss.CrossEntropy() },
                Validation = new(validation, model) { Metrics = { ["accuracy"] = Metric.Accuracy() } },
                Checkpoints = new CheckpointOptions(settings["folder"] ?? "runs/hosted"),
                HandleSignals = false, // the host hears them, and cancels stoppingToken
                DefaultCallbacks = DefaultCallbacks.TerminateOnNaN, // no progress bar among the log's lines
                Callbacks = { new RunLogger(logger), new RunMeter("digits", meters) },
            };
            await loop.RunAsync(cancellationToken: stoppingToken);
            lifetime.StopApplication();
        }
    }
}
