using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using TrainLoop.Reporting;
using TrainLoop.Tracking;

namespace TrainLoop.Benchmarks;

/// <summary>
/// What the dashboard, TensorBoard and an MLflow tracker add to the CNN's step. One run takes short turns with them and with them
/// suspended. The tracker's thread works during turns of both kinds, so each of its requests is charged in full, as if training had waited.
/// </summary>
internal static class ReportingBenchmark
{
    private const int StepsPerTurn = 4, WarmUpTurns = 200, Rounds = 13, TurnsPerRound = 80;

    // In this order, a steady drift of the machine's speed cancels out.
    private static readonly bool[] IsWatched = [true, false, false, true];

    /// <returns>1 if the target is missed.</returns>
    public static int Run()
    {
        Workload workload = Workload.Cnn;
        set_num_threads(workload.Threads);
        manual_seed(0);
        (Tensor images, Tensor labels) = Workload.LoadData();
        DirectoryInfo folder = Directory.CreateTempSubdirectory("trainloop-");
        using var server = new LocalMlflow();
        using var client = new HttpClient(server, disposeHandler: false);
        using nn.Module<Tensor, Tensor> net = workload.Build();
        using var model = TopLevelModule.Supervised(net, Optim.Adam(1e-3));
        double[] turns;
        using (StreamWriter terminal = File.CreateText(Path.Combine(folder.FullName, "terminal")))
        {
            turns = TimeTurns(server, new(new SupervisedDataset(images, labels), model)
            {
                Steps = StepsPerTurn * (WarmUpTurns + (Rounds * TurnsPerRound)),
                BatchSize = Workload.BatchSize,
                Losses = { ["ce"] = Loss.CrossEntropy() },
                Metrics = { ["accuracy"] = Metric.Accuracy() },
                Callbacks = { new Dashboard(terminal) { Redraws = true }, new TensorBoardLogger(folder.FullName), new MlflowTracker(server.Address, token: "none") { HttpClient = client } },
            });
        }

        bool allWrote = folder.GetFiles() is [{ Length: > 10_000 }, { Length: > 10_000 }] && server.TimedRequests > 0;
        folder.Delete(recursive: true);
        if (!allWrote)
            throw new InvalidDataException("The dashboard, TensorBoard or the tracker wrote next to nothing, so the time means nothing.");

        (double Watched, double Plain)[] rounds = [.. turns.Chunk(TurnsPerRound).Select(round => (SumOf(round, watched: true), SumOf(round, watched: false)))];
        double sending = server.Seconds / Rounds;
        Console.WriteLine($"{workload.Name} with the dashboard, TensorBoard and MLflow; median (least to most) of {Rounds} rounds");
        Console.WriteLine($"  ms per step without them: {Ratios.Median(rounds.Select(round => round.Plain)) * 1e3 / (TurnsPerRound / 2 * StepsPerTurn):F2}; {server.TimedRequests} requests took {server.Seconds * 1e3:F0} ms");
        Console.WriteLine($"  all rounds together: {(rounds.Sum(round => round.Watched) + server.Seconds) / rounds.Sum(round => round.Plain):F3}");
        return Ratios.Report("time over a step's without them", rounds.Select(round => (round.Watched + sending) / round.Plain), atMost: 1.03) ? 0 : 1;
    }

    private static double SumOf(double[] turns, bool watched) => turns.Where((_, index) => IsWatched[index % IsWatched.Length] == watched).Sum();

    /// <returns>The seconds of each turn after the warm-up.</returns>
    private static double[] TimeTurns(LocalMlflow server, TrainLoop<SupervisedBatch> loop)
    {
        ICallback<SupervisedBatch>[] watchers = [.. loop.Callbacks];
        List<double> turns = [];
        var watch = Stopwatch.StartNew();
        IDisposable? suspension = null;
        void EndTurn(IRunContext run)
        {
            turns.Add(watch.Elapsed.TotalSeconds);
            int next = turns.Count - WarmUpTurns;
            server.IsTimed = next is >= 0 && next < Rounds * TurnsPerRound;
            suspension?.Dispose();
            suspension = next < 0 || IsWatched[next % IsWatched.Length] ? null : loop.Pipeline.Suspend(watchers);
            watch.Restart();
        }

        loop.Pipeline.On(LoopEvent.StepEnd, EndTurn, order: int.MaxValue, every: StepsPerTurn);
        loop.Run();
        return [.. turns.Skip(WarmUpTurns)];
    }

    /// <summary>A server on loopback that agrees to everything, and the handler that times the requests to it.</summary>
    private sealed class LocalMlflow : DelegatingHandler
    {
        private readonly HttpListener _listener = new();

        public LocalMlflow()
            : base(new SocketsHttpHandler { UseProxy = false })
        {
            using (var free = new TcpListener(IPAddress.Loopback, 0))
            {
                free.Start();
                Address = $"http://{free.LocalEndpoint}/";
            }

            _listener.Prefixes.Add(Address);
            _listener.Start();
            _ = AnswerAsync();
        }

        public string Address { get; }

        public bool IsTimed { get; set; }

        public int TimedRequests { get; private set; }

        public double Seconds { get; private set; }

        protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            (long start, bool isTimed) = (Stopwatch.GetTimestamp(), IsTimed);
            HttpResponseMessage response = await base.SendAsync(request, cancellationToken);
            if (isTimed)
                (TimedRequests, Seconds) = (TimedRequests + 1, Seconds + Stopwatch.GetElapsedTime(start).TotalSeconds);
            return response;
        }

        protected override void Dispose(bool disposing)
        {
            _listener.Close();
            base.Dispose(disposing);
        }

        private async Task AnswerAsync()
        {
            while (_listener.IsListening)
            {
                HttpListenerContext call = await _listener.GetContextAsync();
                await call.Request.InputStream.CopyToAsync(Stream.Null);
                call.Response.ContentType = "application/json";
                call.Response.Close("""{"experiment": {"experiment_id": "1"}, "run": {"info": {"run_id": "1", "status": "RUNNING"}}}"""u8.ToArray(), willBlock: true);
            }
        }
    }
}
