using System.Text;
using Amazon.S3;
using TrainLoop.S3;
using TrainLoop.Storage;

namespace TrainLoop.Tracking.Tests;

/// <summary>The folder store, and the S3 store against a real server.</summary>
public sealed class StoreTests(S3Server server) : IClassFixture<S3Server>, IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Files_are_put_listed_fetched_replaced_and_deleted(bool isS3)
    {
        const string Awkward = "a/é +%20&#?.txt";
        IArtifactStore store = await NewStoreAsync(isS3);
        Assert.Empty(await store.ListAsync());

        foreach ((string key, string text) in new[] { (Awkward, "first"), (Awkward, "second"), ("ab", ""), ("gone", "x") })
            await store.PutAsync(key, new MemoryStream(Encoding.UTF8.GetBytes(text)) { Position = text.Length });
        await store.DeleteAsync("gone");
        await store.DeleteAsync("gone");

        Assert.Equal([(Awkward, 6), ("ab", 0)], (await store.ListAsync()).Select(file => (file.Key, file.Size)));
        Assert.InRange(Assert.Single(await store.ListAsync("a/")).Modified, DateTimeOffset.UtcNow.AddMinutes(-10), DateTimeOffset.UtcNow.AddMinutes(1));
        Assert.Equal("second", Encoding.UTF8.GetString((await GetAsync(store, Awkward))!));
        Assert.Empty((await GetAsync(store, "ab"))!);
        Assert.Null(await GetAsync(store, "gone"));
        foreach (string key in new[] { "../up", "/root", "a//b", "a\\b", "" })
            await Assert.ThrowsAsync<ArgumentException>(() => store.PutAsync(key, Stream.Null));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_run_resumes_on_an_empty_machine_with_the_same_bits_and_records(bool isS3)
    {
        IArtifactStore store = await NewStoreAsync(isS3);
        TrainLoop<SupervisedBatch> On(string machine, params ICallback<SupervisedBatch>[] callbacks) =>
            Noisy([.. callbacks, new Experiment(_folder.PathOf(machine), "vision", "baseline"), new CsvLogger(), new BestSaver()], _folder.PathOf($"{machine}/checkpoints"), epochs: 4);
        string Read(string machine, string name) => File.ReadAllText(Directory.GetFiles(_folder.PathOf(machine), name, SearchOption.AllDirectories).Single());
        TrainLoop<SupervisedBatch> straight = On("straight"), second = On("second", new Mirror(store));
        straight.RunWithoutWarning();
        On("first", new Mirror(store)).InterruptAfter(10);
        List<string> batches = second.WatchBatches();

        second.RunWithoutWarning();

        Assert.Equal(16 - 10, batches.Count);
        Assert.Equal(straight.Model.Model.Weights(), second.Model.Model.Weights());
        Assert.Equal(Read("straight", "history.csv"), Read("second", "history.csv"));
        string[] local = [.. _folder.Files().Where(file => file.StartsWith("second/", StringComparison.Ordinal)).Select(file => file["second/".Length..])];
        Assert.Equal(local.Append("mirror.json").Order(), (await store.ListAsync()).Select(file => file.Key).Order());
        Assert.Contains(local, key => key.EndsWith("/model.safetensors", StringComparison.Ordinal));
        foreach (string key in local)
            Assert.Equal(File.ReadAllBytes(_folder.PathOf($"second/{key}")), await GetAsync(store, key));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_new_run_starts_from_a_stored_checkpoint(bool isS3)
    {
        IArtifactStore store = await NewStoreAsync(isS3);
        Counted([new Mirror(store)], _folder.PathOf("old")).RunWithoutWarning();
        (double W, int Batches) After(LoadCheckpoint load)
        {
            TrainLoop<SupervisedBatch> loop = Counted([load], epochs: 4);
            List<string> batches = loop.WatchBatches();
            loop.RunWithoutWarning();
            return (loop.Model.W(), batches.Count);
        }

        Assert.Equal((8, 2), After(new(store)));
        Assert.Equal((8, 5), After(new(store) { Epoch = 1 }));
        Assert.Equal((3 + 8, 8), After(new(store, "checkpoints/checkpoint-000000003.safetensors") { WeightsOnly = true }));
        Assert.Equal((8, 8), After(new(store, "check") { IfExists = true }));
        Refused(() => After(new(store, "check")), $"no checkpoint at check in {store}", "IfExists");
    }

    [Fact]
    public async Task A_large_file_goes_in_parts_and_a_broken_upload_leaves_none_behind()
    {
        string bucket = await server.NewBucketAsync();
        using S3Store store = S3Server.StoreAt(server.Address, $"s3://{bucket}");
        using AmazonS3Client client = server.Client();
        byte[] content = new byte[(16 << 20) + 12345];
        new Random(1).NextBytes(content);

        await store.PutAsync("large", new MemoryStream(content));
        await Assert.ThrowsAnyAsync<Exception>(() => store.PutAsync("large", new BreaksAt(16 << 20, new byte[content.Length])));

        Assert.True(await GetAsync(store, "large") is { } fetched && fetched.SequenceEqual(content));
        Assert.EndsWith("-2\"", (await client.GetObjectMetadataAsync(bucket, "large")).ETag, StringComparison.Ordinal);
        Assert.Empty((await client.ListMultipartUploadsAsync(bucket)).MultipartUploads ?? []);
    }

    [Fact]
    public async Task A_prefix_keeps_runs_apart_and_a_client_of_your_own_stays_open()
    {
        string bucket = await server.NewBucketAsync();
        using AmazonS3Client client = server.Client();
        using (var other = new S3Store($"s3://{bucket}/run-10") { Client = client })
            await other.PutAsync("file", new MemoryStream([1]));
        using S3Store store = S3Server.StoreAt(server.Address, $"s3://{bucket}/run-1");

        Assert.Empty(await store.ListAsync());
        Assert.Equal("run-10/file", (await client.ListObjectsV2Async(new() { BucketName = bucket })).S3Objects.Single().Key);
    }

    [Theory]
    [InlineData(null, "us-east-1")]
    [InlineData("eu-west-3", "eu-west-3")]
    public async Task Requests_are_signed_for_the_region(string? region, string expected)
    {
        using var fake = new FakeServer { Interfere = (_, _) => new(204, "") };
        using var store = new S3Store("s3://bucket") { ServiceUrl = fake.Address, Region = region, Credentials = new Amazon.Runtime.BasicAWSCredentials("test", Secret) };

        await store.DeleteAsync("file");

        Assert.Contains($"/{expected}/s3/aws4_request", Assert.Single(fake.Requests).Headers["Authorization"], StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_long_listing_is_read_to_its_end()
    {
        static string Page(string key, string more) => $"<ListBucketResult><Name>b</Name>{more}<Contents><Key>{key}</Key><Size>1</Size></Contents></ListBucketResult>";
        using var pages = new FakeServer();
        pages.Interfere = (request, _) => new(200, request.Query["continuation-token"] == "next" ? Page("second", "") : Page("first", "<IsTruncated>true</IsTruncated><NextContinuationToken>next</NextContinuationToken>"));
        using S3Store store = S3Server.StoreAt(pages.Address, "s3://bucket");

        Assert.Equal(["first", "second"], (await store.ListAsync()).Select(file => file.Key));
    }

    [Fact]
    public void A_missing_bucket_is_named_and_is_not_taken_for_a_missing_file()
    {
        using S3Store store = S3Server.StoreAt(server.Address, "s3://no-such-bucket/run");

        Assert.Contains("s3://no-such-bucket/run: NoSuchBucket", OnlyWarningOf(() => Counted([new Mirror(store)], _folder.Root).Run()), StringComparison.Ordinal);
        Refused(() => Counted([new LoadCheckpoint(store) { IfExists = true }]).Run(), "NoSuchBucket");
    }

    private static async Task<byte[]?> GetAsync(IArtifactStore store, string key)
    {
        using var content = new MemoryStream();
        return await store.GetAsync(key, content) ? content.ToArray() : null;
    }

    private async Task<IArtifactStore> NewStoreAsync(bool isS3) =>
        isS3 ? S3Server.StoreAt(server.Address, $"s3://{await server.NewBucketAsync()}/runs/one/") : new FolderStore(_folder.PathOf("store"));

    private sealed class BreaksAt(long position, byte[] content) : MemoryStream(content)
    {
        public override int Read(byte[] buffer, int offset, int count) => Position < position ? base.Read(buffer, offset, count) : throw new IOException("planned");
    }
}
