using Amazon;
using Amazon.Runtime;
using Amazon.Runtime.Internal;
using Amazon.S3;
using Amazon.S3.Model;
using TrainLoop.Storage;

namespace TrainLoop.S3;

/// <summary>A store under a prefix of a bucket, in Amazon S3 or a service that speaks its protocol. The bucket must exist.</summary>
public sealed class S3Store : IArtifactStore, IDisposable
{
    private const string Scheme = "s3://";
    private const long SmallestPart = 16 << 20, MostParts = 10_000;

    private readonly string _bucket, _prefix;
    private readonly Lazy<IAmazonS3> _client;

    /// <summary>A store. Nothing is contacted until it is used.</summary>
    /// <param name="location">Such as <c>s3://bucket/runs/fashion</c>.</param>
    public S3Store(string location)
    {
        if (location?.StartsWith(Scheme, StringComparison.Ordinal) != true || $"{location[Scheme.Length..].TrimEnd('/')}/".Split('/', 2) is not [{ Length: > 0 } bucket, var prefix]
            || !bucket.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '.' or '_') || (prefix.Length > 0 && !StoreKeys.IsSafe(prefix[..^1])))
        {
            throw new ArgumentException("The location must look like s3://bucket or s3://bucket/prefix. A server of your own goes in ServiceUrl, and keys in Credentials.", nameof(location));
        }

        (_bucket, _prefix, _client) = (bucket, prefix, new(() => Client ?? Connect(), LazyThreadSafetyMode.PublicationOnly));
    }

    /// <summary>The address of a service other than Amazon's; by default AWS_ENDPOINT_URL_S3 or AWS_ENDPOINT_URL, if one is set.</summary>
    public string? ServiceUrl
    {
        get => field ?? Variable("AWS_ENDPOINT_URL_S3") ?? Variable("AWS_ENDPOINT_URL");
        init => field = value is null || (Uri.TryCreate(value, UriKind.Absolute, out Uri? uri) && uri.Scheme is "http" or "https") ? value
            : throw new ArgumentException("The ServiceUrl must start with https:// or http://.", nameof(ServiceUrl));
    }

    /// <summary>By default AWS_REGION or AWS_DEFAULT_REGION, and then what the AWS SDK finds; with a <see cref="ServiceUrl"/>, us-east-1.</summary>
    public string? Region { get => field ?? Variable("AWS_REGION") ?? Variable("AWS_DEFAULT_REGION"); init; }

    /// <summary>By default, what the AWS SDK finds: its environment variables, a profile, or the machine's role.</summary>
    public AWSCredentials? Credentials { private get; init; }

    /// <summary>A client of your own, in place of the other settings. It is not disposed.</summary>
    public IAmazonS3? Client { private get; init; }

    /// <inheritdoc/>
    public Task PutAsync(string key, Stream content, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(content);
        string full = FullKey(key);
        return CallAsync(async client =>
        {
            content.Position = 0;
            if (content.Length > SmallestPart)
                return await PutInPartsAsync(client, full, content, cancellationToken).ConfigureAwait(false);
            // Several other services refuse signed chunks.
            var request = new PutObjectRequest { BucketName = _bucket, Key = full, InputStream = content, AutoCloseStream = false, UseChunkEncoding = false };
            return Confirmed((await client.PutObjectAsync(request, cancellationToken).ConfigureAwait(false)).ETag);
        });
    }

    /// <inheritdoc/>
    public Task<bool> GetAsync(string key, Stream destination, CancellationToken cancellationToken = default)
    {
        string full = FullKey(key);
        return CallAsync(async client =>
        {
            try
            {
                using GetObjectResponse response = await client.GetObjectAsync(_bucket, full, cancellationToken).ConfigureAwait(false);
                Confirmed(response.ETag);
                await response.ResponseStream.CopyToAsync(destination, cancellationToken).ConfigureAwait(false);
                return true;
            }
            catch (AmazonS3Exception error) when (error.ErrorCode == "NoSuchKey")
            {
                return false;
            }
        });
    }

    /// <inheritdoc/>
    public Task<IReadOnlyList<StoredFile>> ListAsync(string prefix = "", CancellationToken cancellationToken = default) => CallAsync<IReadOnlyList<StoredFile>>(async client =>
    {
        List<StoredFile> files = [];
        var request = new ListObjectsV2Request { BucketName = _bucket, Prefix = _prefix + prefix };
        do
        {
            ListObjectsV2Response page = await client.ListObjectsV2Async(request, cancellationToken).ConfigureAwait(false);
            // Any page that is XML would otherwise pass for an empty bucket, and the run would start afresh.
            Confirmed(page.Name);
            files.AddRange((page.S3Objects ?? []).Where(file => file.Key.StartsWith(request.Prefix, StringComparison.Ordinal) && !file.Key.EndsWith('/'))
                .Select(file => new StoredFile(file.Key[_prefix.Length..], file.Size ?? 0, file.LastModified?.ToUniversalTime() ?? DateTimeOffset.MinValue)));
            request.ContinuationToken = page.IsTruncated == true ? page.NextContinuationToken : null;
        }
        while (request.ContinuationToken is not null);
        return files;
    });

    /// <inheritdoc/>
    public Task DeleteAsync(string key, CancellationToken cancellationToken = default)
    {
        string full = FullKey(key);
        return CallAsync(client => client.DeleteObjectAsync(_bucket, full, cancellationToken));
    }

    /// <summary>The location.</summary>
    public override string ToString() => $"{Scheme}{_bucket}/{_prefix}".TrimEnd('/');

    /// <summary>Closes the client, unless it is the caller's.</summary>
    public void Dispose()
    {
        if (Client is null && _client.IsValueCreated)
            _client.Value.Dispose();
    }

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private static string Confirmed(string? mark) => string.IsNullOrEmpty(mark) ? throw new DeliveryException("the server's answer is not S3's; check ServiceUrl") : mark;

    private string FullKey(string key) => _prefix + StoreKeys.Checked(key);

    private AmazonS3Client Connect()
    {
        // Whoever uses the store retries and times out.
        var config = new AmazonS3Config { MaxErrorRetry = 0, Timeout = Courier.LongestWait };
        if (ServiceUrl is { } address)
        {
            (config.ServiceURL, config.AuthenticationRegion, config.ForcePathStyle) = (address, Region ?? "us-east-1", true);
            // Google's and other services refuse the checksums that the SDK adds unasked.
            (config.RequestChecksumCalculation, config.ResponseChecksumValidation) = (RequestChecksumCalculation.WHEN_REQUIRED, ResponseChecksumValidation.WHEN_REQUIRED);
        }
        else if (Region is { } region)
        {
            config.RegionEndpoint = RegionEndpoint.GetBySystemName(region);
        }

        return Credentials is null ? new(config) : new(Credentials, config);
    }

    private async Task<string> PutInPartsAsync(IAmazonS3 client, string key, Stream content, CancellationToken cancellationToken)
    {
        string upload = Confirmed((await client.InitiateMultipartUploadAsync(_bucket, key, cancellationToken).ConfigureAwait(false)).UploadId);
        try
        {
            List<PartETag> parts = [];
            long size = Math.Max(SmallestPart, (content.Length / MostParts) + 1);
            for (long start = 0; start < content.Length; start += size)
            {
                content.Position = start;
                var part = new UploadPartRequest
                {
                    BucketName = _bucket,
                    Key = key,
                    UploadId = upload,
                    PartNumber = parts.Count + 1,
                    InputStream = content,
                    PartSize = Math.Min(size, content.Length - start),
                    UseChunkEncoding = false,
                };
                parts.Add(new(parts.Count + 1, Confirmed((await client.UploadPartAsync(part, cancellationToken).ConfigureAwait(false)).ETag)));
            }

            var whole = new CompleteMultipartUploadRequest { BucketName = _bucket, Key = key, UploadId = upload, PartETags = parts };
            return Confirmed((await client.CompleteMultipartUploadAsync(whole, cancellationToken).ConfigureAwait(false)).ETag);
        }
        catch
        {
            // Parts that are left behind are charged for.
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(5));
            await ((Task)client.AbortMultipartUploadAsync(_bucket, key, upload, patience.Token)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }
    }

    private async Task<T> CallAsync<T>(Func<IAmazonS3, Task<T>> call)
    {
        try
        {
            return await call(_client.Value).ConfigureAwait(false);
        }
        catch (AmazonServiceException error) when ((int)error.StatusCode >= 300)
        {
            // The server's own words are left out, since they can repeat the key's id or a session token.
            string code = error.ErrorCode is { Length: < 50 } given && given.All(char.IsAsciiLetter) ? $": {given}" : "";
            string? wait = (error.InnerException as HttpErrorResponseException)?.Response.GetHeaderValue("Retry-After");
            throw DeliveryException.OfStatus(error.ErrorCode == "RequestTimeout" ? 408 : (int)error.StatusCode, $"{this}{code}", wait);
        }
        catch (AmazonServiceException)
        {
            throw new DeliveryException("the server's answer is not S3's; check ServiceUrl");
        }
    }
}
