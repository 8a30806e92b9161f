using Amazon.Runtime;
using Amazon.S3;
using TrainLoop.S3;

namespace TrainLoop.Tracking.Tests;

/// <summary>moto's S3 server, which is started when a test first wants it.</summary>
public sealed class S3Server : IDisposable
{
    private static readonly SessionAWSCredentials Keys = new("test", Secret, Secret);

    private readonly Lazy<ServerProcess> _process = new(() => new(new(Outside.Program("moto_server", "none, but conda-forge has moto"))));

    public string Address => _process.Value.Address;

    /// <summary>With an address and keys of its own, the SDK looks for neither anywhere else.</summary>
    public static S3Store StoreAt(string address, string location) => new(location) { ServiceUrl = address, Credentials = Keys };

    public AmazonS3Client Client() => new(Keys, new AmazonS3Config { ServiceURL = Address, ForcePathStyle = true, AuthenticationRegion = "us-east-1" });

    public async Task<string> NewBucketAsync()
    {
        string name = $"b{Guid.NewGuid():N}";
        using AmazonS3Client client = Client();
        await client.PutBucketAsync(name);
        return name;
    }

    public void Dispose()
    {
        if (_process.IsValueCreated)
            _process.Value.Dispose();
    }
}
