using MimeKit;

namespace TrainLoop.Tracking.Tests;

public sealed class EmailTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly MailServer _server = new();

    public void Dispose()
    {
        _server.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public void Each_epoch_is_mailed_and_the_end_with_settings_and_results()
    {
        using var culture = new CultureScope("sv-SE");
        File.WriteAllText(_folder.PathOf("appsettings.json"), "private");
        var experiment = new Experiment(_folder.Root, "vision", "baseline") { Hyperparameters = { ["<b>"] = "a&b", ["password"] = "hidden" }, EntryFile = _folder.PathOf("appsettings.json") };

        Counted([new EmailNotifier(_server.Sender(), "run@example.org", "a@example.org, Bea <b@example.org>"), experiment, new CsvLogger()], epochs: 2)
            .With(LoopEvent.StepsDone, run => run.Raise(Pixel("val/dot"))).RunWithoutWarning();

        Assert.Equal(["vision/baseline: epoch 1/2", "vision/baseline: epoch 2/2", "vision/baseline: completed at step 4"], _server.Mails.Select(mail => mail.Subject));
        (MimeMessage first, MimeMessage last) = (_server.Mails[0], _server.Mails[2]);
        Assert.Equal(["a@example.org", "b@example.org"], first.To.Mailboxes.Select(box => box.Address));
        Assert.Contains("<td>train/loss</td><td>-0.5</td>", first.HtmlBody, StringComparison.Ordinal);
        Assert.DoesNotContain("Settings", first.HtmlBody, StringComparison.Ordinal);
        Assert.Matches(@"<td>&lt;b&gt;</td><td>a&amp;b</td></tr>\s*<tr><td>password</td><td>\(left out\)</td>", last.HtmlBody);
        Assert.Equal(Pixel("").Content.ToArray(), Attached(first)["val_dot.png"]);
        Assert.Equal(["history.csv", "hyperparameters.json", "results.json"], Attached(last).Keys.Order());
        Assert.Equal(File.ReadAllBytes(Path.Combine(experiment.Folder!, "history.csv")), Attached(last)["history.csv"]);
    }

    [Fact]
    public void A_name_adds_no_header_and_a_large_file_is_only_named()
    {
        File.WriteAllBytes(_folder.PathOf("large.png"), new byte[8_000_000]);
        File.WriteAllText(_folder.PathOf("small.svg"), "<svg/>");

        Counted([new EmailNotifier(_server.Sender(), "run@example.org", "a@example.org")
        {
            RunName = "x\r\nBcc: c@example.org",
            Attachments = { _folder.Root, _folder.PathOf("none") },
            EveryEpochs = null,
        }]).RunWithoutWarning();

        MimeMessage mail = _server.Mails.Single();
        Assert.Equal(("trainloop/x??Bcc: c@example.org: completed at step 6", 0, "small.svg"), (mail.Subject, mail.Bcc.Count, Attached(mail).Keys.Single()));
        Assert.Contains("Too large to attach: large.png", mail.HtmlBody, StringComparison.Ordinal);
    }

    [Fact]
    public void Plots_that_were_posted_are_attached_once_each_under_names_that_differ()
    {
        Directory.CreateDirectory(_folder.PathOf("plots/history"));

        Counted([Notifier(_server.Sender())], epochs: 1).With(LoopEvent.StepsDone, run =>
        {
            foreach (string name in new[] { "plots/loss", "plots/history/loss", "plots/rate" })
            {
                File.WriteAllText(_folder.PathOf($"{name}.svg"), name);
                run.Messages.Post("plots", _folder.PathOf($"{name}.svg"));
                run.Raise(new MediaItem(name, MediaItem.Svg, "<svg/>"u8.ToArray()));
            }
        }).RunWithoutWarning();

        Assert.Equal(
            "history_loss.svg plots/history/loss|plots_loss.svg plots/loss|rate.svg plots/rate",
            Attached(_server.Mails[0]).Select(file => $"{file.Key} {System.Text.Encoding.UTF8.GetString(file.Value)}").Order(StringComparer.Ordinal).Joined());
    }

    [Fact]
    public void A_busy_server_is_asked_again()
    {
        _server.Busy = 2;

        Counted([Notifier(_server.Sender())], epochs: 1).RunWithoutWarning();

        Assert.Equal(2, _server.Mails.Count);
    }

    [Fact]
    public void A_wrong_password_is_not_repeated_for_each_mail_or_shown()
    {
        string warning = OnlyWarningOf(() => Counted([Notifier(_server.Sender("wrong-password"))]).Run());

        Assert.Contains("refused the user or password. It sends nothing more", warning, StringComparison.Ordinal);
        Assert.DoesNotContain("wrong-password", warning, StringComparison.Ordinal);
        // One attempt with each of the server's two ways to log in.
        Assert.InRange(_server.Logins, 1, 2);
    }

    [Fact]
    public void By_default_no_password_is_sent_without_TLS()
    {
        Assert.Contains("TLS", OnlyWarningOf(() => Counted([Notifier(new("127.0.0.1", _server.Port, "me", Secret))]).Run()), StringComparison.Ordinal);
        Assert.Equal(0, _server.Logins);
    }

    [Fact]
    public void Wrong_settings_fail_at_once()
    {
        Refused(() => _ = new EmailNotifier(_server.Sender(), "nobody", "a@example.org"), "'nobody'");
        Refused(() => _ = new EmailNotifier(_server.Sender(), "a@example.org", "a@example.org\r\nBcc: c@example.org"), "no e-mail address");
        Refused(() => _ = new SmtpSender("smtp://127.0.0.1"), "without a scheme");
        Refused(() => _ = new SmtpSender("127.0.0.1", user: "me"), "both user and password");
    }

    private static EmailNotifier Notifier(SmtpSender sender) => new(sender, "run@example.org", "a@example.org") { Delivery = Quick };

    private static Dictionary<string, byte[]> Attached(MimeMessage mail) => mail.Attachments.Cast<MimePart>().ToDictionary(part => part.FileName!, part =>
    {
        using var content = new MemoryStream();
        part.Content!.DecodeTo(content);
        return content.ToArray();
    });
}
