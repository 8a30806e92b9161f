using MailKit.Net.Smtp;
using MailKit.Security;
using MimeKit;

namespace TrainLoop.Tracking;

/// <summary>Hands a mail to whoever delivers it.</summary>
public interface IMailSender
{
    /// <summary>Makes one attempt. It is repeated if it throws, unless with a <see cref="DeliveryException"/> that says otherwise.</summary>
    Task SendAsync(MimeMessage message, CancellationToken cancellationToken);
}

/// <summary>Sends mail through an SMTP server, such as Amazon SES's.</summary>
/// <param name="host">The server's name.</param>
/// <param name="port">Its port.</param>
/// <param name="user">The account, if the server wants one.</param>
/// <param name="password">Its password.</param>
public sealed class SmtpSender(string host, int port = 587, string? user = null, string? password = null) : IMailSender
{
    private const int TlsPort = 465;

    private readonly string _host = Uri.CheckHostName(host) != UriHostNameType.Unknown ? host
        : throw new ArgumentException("The host is no server's name. Give one such as smtp.example.org, without a scheme or port.", nameof(host));

    private readonly int _port = port is > 0 and <= ushort.MaxValue ? port : throw new ArgumentOutOfRangeException(nameof(port), Invariant($"port is {port}. Use one from 1 to 65535, usually 587."));

    private readonly string? _password = user is null == password is null ? password : throw new ArgumentException("Give both user and password, or neither.", nameof(password));

    /// <summary>By default TLS from the start on port 465, and otherwise STARTTLS, which the server must offer.</summary>
    public SecureSocketOptions Security { get; init; } = port == TlsPort ? SecureSocketOptions.SslOnConnect : SecureSocketOptions.StartTls;

    /// <inheritdoc/>
    public async Task SendAsync(MimeMessage message, CancellationToken cancellationToken)
    {
        using var client = new SmtpClient();
        try
        {
            await client.ConnectAsync(_host, _port, Security, cancellationToken).ConfigureAwait(false);
            if (user is not null)
                await client.AuthenticateAsync(user, _password!, cancellationToken).ConfigureAwait(false);
            await client.SendAsync(message, cancellationToken, new Progress(Courier.Current)).ConfigureAwait(false);
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // A server's own words are left out, since they can repeat what it was sent.
            throw error switch
            {
                AuthenticationException => new DeliveryException("the mail server refused the user or password", DeliveryRecovery.GiveUp),
                MailKit.ServiceNotAuthenticatedException => new("the mail server wants a user and password", DeliveryRecovery.GiveUp),
                SslHandshakeException => new("no trusted TLS connection could be made; check the port, Security and the server's certificate", DeliveryRecovery.GiveUp),
                NotSupportedException => new("the mail server does not offer the TLS or login that was asked for; check the port and Security", DeliveryRecovery.GiveUp),
                SmtpCommandException { StatusCode: var status } refusal => new(
                    Invariant($"the mail server answered {(int)status} ({refusal.ErrorCode})"), (int)status < 500 ? DeliveryRecovery.Retry : DeliveryRecovery.Skip),
                _ => new($"the mail server could not be reached ({error.GetType().Name})"),
            };
        }

        // The mail is delivered, and a failure to say goodbye must not send it twice.
        await client.DisconnectAsync(quit: true, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private sealed class Progress(Courier? courier) : MailKit.ITransferProgress
    {
        public void Report(long bytesTransferred, long totalSize) => Report(bytesTransferred);

        public void Report(long bytesTransferred) => courier?.NoteProgress(ofFile: true);
    }
}
