using System.Buffers;
using System.Net;
using MimeKit;
using SmtpServer;
using SmtpServer.Authentication;
using SmtpServer.ComponentModel;
using SmtpServer.Protocol;
using SmtpServer.Storage;

namespace TrainLoop.Tracking.Tests;

/// <summary>The SmtpServer package's server on loopback, which wants a login.</summary>
internal sealed class MailServer : IDisposable
{
    private readonly CancellationTokenSource _stop = new();

    public MailServer()
    {
        var services = new ServiceProvider();
        services.Add((IMessageStore)new Clerk(this));
        services.Add((IUserAuthenticator)new Clerk(this));
        ISmtpServerOptions options = new SmtpServerOptionsBuilder().ServerName("localhost")
            .Endpoint(endpoint => endpoint.Endpoint(new(IPAddress.Loopback, Port)).AllowUnsecureAuthentication().AuthenticationRequired()).Build();
        Assert.False(new SmtpServer.SmtpServer(options, services).StartAsync(_stop.Token).IsFaulted);
    }

    public int Port { get; } = ClosedPort.FindFree();

    public int Logins { get; private set; }

    /// <summary>How many mails are still to be turned away for the moment.</summary>
    public int Busy { get; set; }

    public List<MimeMessage> Mails { get; } = [];

    public SmtpSender Sender(string password = Secret) => new("127.0.0.1", Port, "me", password) { Security = MailKit.Security.SecureSocketOptions.None };

    public void Dispose()
    {
        _stop.Cancel();
        _stop.Dispose();
    }

    // A class of its own, since the server disposes these after each use.
    private sealed class Clerk(MailServer server) : IMessageStore, IUserAuthenticator
    {
        public Task<bool> AuthenticateAsync(ISessionContext context, string user, string password, CancellationToken cancellationToken)
        {
            server.Logins++;
            return Task.FromResult((user, password) == ("me", Secret));
        }

        public Task<SmtpResponse> SaveAsync(ISessionContext context, IMessageTransaction transaction, ReadOnlySequence<byte> buffer, CancellationToken cancellationToken)
        {
            if (server.Busy-- > 0)
                return Task.FromResult(new SmtpResponse(SmtpReplyCode.Aborted, "later"));
            server.Mails.Add(MimeMessage.Load(new MemoryStream(buffer.ToArray()), cancellationToken));
            return Task.FromResult(SmtpResponse.Ok);
        }
    }
}
