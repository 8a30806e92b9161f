using System.Net;
using MimeKit;
using TrainLoop.Storage;

namespace TrainLoop.Tracking;

/// <summary>
/// Mails the latest values after each epoch, and those with the settings at the end. Attached are the epoch's media and plots, and
/// the results that have changed in the <see cref="Experiment"/>'s folder and in <see cref="Attachments"/>.
/// </summary>
/// <param name="sender">Usually an <see cref="SmtpSender"/>.</param>
/// <param name="from">The sender's address.</param>
/// <param name="to">The recipients, with commas between them.</param>
public sealed class EmailNotifier(IMailSender sender, string from, string to) : NotifierCallback
{
    // With its encoding that is under 10 MB, which most servers take.
    private const long MostAttachedBytes = 7_000_000;
    private const int LongestSubject = 200;
    private static readonly string[] ResultEndings = [".PNG", ".SVG", ".CSV", ".TSV", ".JSON", ".HTML"];

    private readonly IMailSender _sender = sender ?? throw new ArgumentNullException(nameof(sender));
    private readonly MailboxAddress _from = Addresses(from, nameof(from))[0];
    private readonly MailboxAddress[] _to = Addresses(to, nameof(to));
    private readonly Dictionary<string, DateTime> _mailed = [];

    /// <summary>More files, or folders whose plots, tables, JSON and HTML files are meant. What does not exist yet is passed over.</summary>
    public IList<string> Attachments { get; init; } = [];

    /// <inheritdoc/>
    protected override async Task SendAsync(Notice notice, CancellationToken cancellationToken)
    {
        var body = new BodyBuilder();
        List<string> leftOut = [];
        long room = MostAttachedBytes;
        void Attach(string name, long length, Func<Stream> open)
        {
            if (length > room)
            {
                leftOut.Add(name);
                return;
            }

            room -= length;
            using Stream content = open();
            // As text, a file would get the line ends of mail.
            if (body.Attachments.Add(name, content, cancellationToken) is MimePart part)
                part.ContentTransferEncoding = ContentEncoding.Base64;
        }

        FileInfo[] all = [.. Files(notice)];
        FileInfo[] files = [.. all.Where(file => notice.Outcome is not null || _mailed.GetValueOrDefault(file.FullName) != file.LastWriteTimeUtc).OrderBy(file => file.Length)];
        foreach (FileInfo file in files)
            Attach(NameAmong(all, file), file.Length, () => WatchedStream.OpenShared(file.FullName));
        // A plot that was also raised as media is among the files.
        foreach (MediaItem item in notice.Media.Where(item => notice.Plots.Count == 0 || !item.Name.StartsWith($"{MessageBoard.PlotsKey}/", StringComparison.Ordinal)))
            Attach(Fit.Path(item.Name, 100).Replace('/', '_') + Fit.EndingOf(item), item.Content.Length, () => new MemoryStream(item.Content.ToArray()));

        string title = $"{notice.Run.Project}/{notice.Run.Name}: {notice.Headline}";
        body.HtmlBody = $"<h2>{WebUtility.HtmlEncode(title)}</h2>\n"
            + Table("Values", notice.Values.Select(value => (value.Key, Notice.TextOf(value.Value))))
            + (notice.Outcome is null ? "" : Table("Settings", notice.Run.AllSettings().Select(setting => (setting.Key, RunDescription.TextOf(setting.Value)))))
            + (leftOut.Count == 0 ? "" : $"<p>Too large to attach: {WebUtility.HtmlEncode(string.Join(", ", leftOut))}</p>\n");
        using var message = new MimeMessage([_from], _to, Fit.Cut(Printable(title), LongestSubject), body.ToMessageBody());
        await _sender.SendAsync(message, cancellationToken).ConfigureAwait(false);
        Array.ForEach(files, file => _mailed[file.FullName] = file.LastWriteTimeUtc);
    }

    private static MailboxAddress[] Addresses(string text, string argument) =>
        text is not null && InternetAddressList.TryParse(text, out InternetAddressList? list) && list.Mailboxes.ToArray() is [_, ..] boxes
        && !text.Any(char.IsControl) && boxes.All(box => box.Domain.Length > 0)
            ? boxes : throw new ArgumentException($"'{Printable(text ?? "")}' is no e-mail address. Give one such as me@example.org.", argument);

    /// <summary>With as many of its folders as tell it from the others, since saving two attachments of one name loses one.</summary>
    private static string NameAmong(FileInfo[] files, FileInfo file)
    {
        static string Tail(FileInfo of, int parts) => string.Join('_', of.FullName.Split(Path.DirectorySeparatorChar).TakeLast(parts));
        FileInfo[] namesakes = Array.FindAll(files, other => other != file && other.Name == file.Name);
        return Tail(file, Enumerable.Range(1, file.FullName.Length).FirstOrDefault(parts => namesakes.All(other => Tail(other, parts) != Tail(file, parts)), 1));
    }

    private static string Table(string title, IEnumerable<(string Name, string Value)> rows) => $"<h3>{title}</h3>\n<table cellpadding=\"4\">\n"
        + string.Concat(rows.Select(row => $"<tr><td>{WebUtility.HtmlEncode(row.Name)}</td><td>{WebUtility.HtmlEncode(row.Value)}</td></tr>\n")) + "</table>\n";

    private IEnumerable<FileInfo> Files(Notice notice)
    {
        IEnumerable<FileInfo> Results(string folder) => StoreKeys.FilesIn(folder).Where(file => ResultEndings.Contains(file.Extension.ToUpperInvariant()));
        // Not the entry file, which may hold secrets, nor the media that a local tracker has stored.
        IEnumerable<FileInfo> own = notice.Folder is null ? [] : Results(notice.Folder).Where(file => StoreKeys.Of(notice.Folder, file.FullName).Split('/') switch
        {
            ["experiment.json"] or ["entry", _] => false,
            [var first, ..] => !first.EndsWith("-files", StringComparison.Ordinal),
            _ => true,
        });
        return own.Concat(Attachments.Concat(notice.Plots).SelectMany(path => File.Exists(path) ? [new FileInfo(path)] : Results(path))).DistinctBy(file => file.FullName);
    }
}
