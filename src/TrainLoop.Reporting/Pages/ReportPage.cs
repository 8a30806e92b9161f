using System.Text;

namespace TrainLoop.Reporting;

/// <summary>The page of one run, or of several side by side.</summary>
internal sealed class ReportPage(ReportedRun[] runs)
{
    private readonly Standings[] _standings = [.. runs.Select(run => new Standings(run.History, run.Directions))];

    public override string ToString() => Html.Page(string.Join(" · ", runs.Select(run => run.Name)), Html.Of($"""
        {Card(null, Results())}
        {Section("Curves", Curves().Select(figure => Card(null, Html.Image(figure))))}
        {Section("Validation of the final model", runs.SelectMany(Validation))}
        {Section("Media", runs.SelectMany(run => run.Media.Select(item => Card(Heading(run, item.Name), Shown(item)))))}
        {(runs.Any(run => run.Settings.Count > 0) ? Html.Of($"<h2>Settings</h2>{Card(null, Settings())}") : Html.None)}
        """));

    private static Html Section(string title, IEnumerable<Html> cards) => cards.ToArray() is [_, ..] some ? Html.Of($"""<h2>{title}</h2><div class="cards">{some}</div>""") : Html.None;

    private static Html Card(string? heading, Html content) => Html.Of($"""<div class="card">{(heading is null ? Html.None : Html.Of($"<h3>{heading}</h3>"))}{content}</div>""");

    private static Html Row(string name, IEnumerable<Html> cells, bool differs = false) =>
        Html.Of($"""<tr class="{(differs ? "differs" : "")}"><th>{name}</th>{cells.Select(cell => Html.Of($"<td>{cell}</td>"))}</tr>""");

    private static Html Shown(Standing standing) => standing.Best is { } best && best != standing.Latest
        ? Html.Of($"<b>{Display.Number(standing.Latest.Value)}</b> <small>best {Display.Number(best.Value)} in epoch {best.Epoch + 1}</small>")
        : Html.Of($"<b>{Display.Number(standing.Latest.Value)}</b>");

    private static Html Shown(MediaItem item)
    {
        Html content = item.ContentType is MediaItem.Png or MediaItem.Svg ? Html.Image(item.ContentType, item.Content.Span, item.Name) : Html.Of($"<pre>{Encoding.UTF8.GetString(item.Content.Span)}</pre>");
        return Html.Of($"<figure>{content}<figcaption>{item.Note}</figcaption></figure>");
    }

    private static Html Shown(ShownSample sample) => Html.Of($"""
        <figure>{(sample.Image is { } image ? Html.Image(MediaItem.Png, image.ToPng(), sample.Id) : Html.Of($"<small>{sample.Input}</small>"))}
        <div>is <b>{sample.Target}</b></div><div>got {sample.Prediction}</div><figcaption>id {sample.Id}, loss {-sample.Key:G3}</figcaption></figure>
        """);

    private string Heading(ReportedRun run, string what) => runs.Length == 1 ? what : $"{run.Name}: {what}";

    private bool SaysMore(string name) => runs.Zip(_standings).Any(pair => pair.First.History.Contains(name) && !pair.Second.RepeatsTotal(name));

    private Html Table(IEnumerable<Html> rows)
    {
        IEnumerable<Html> names = runs.Select((run, index) => Html.Of($"""<th style="color: {LineChart.ColorOf(index)}">{run.Name}</th>"""));
        return Html.Of($"<table>{(runs.Length == 1 ? Html.None : Html.Of($"<thead><tr><td></td>{names}</tr></thead>"))}<tbody>{rows}</tbody></table>");
    }

    private Html Results()
    {
        IReadOnlyDictionary<string, Standing>[] standings = [.. _standings.Select(known => known.Read())];
        Html[] ending = runs.Any(run => run.Ending is not null) ? [Row("run", runs.Select(run => Html.Of($"{run.Ending}")))] : [];
        return Table(ending.Concat(standings.SelectMany(known => known.Keys).Distinct().Where(SaysMore)
            .Select(name => Row(name, standings.Select(known => known.TryGetValue(name, out Standing standing) ? Shown(standing) : Html.None)))));
    }

    private Html Settings() => Table(runs.SelectMany(run => run.Settings.Keys).Distinct().Select(name =>
    {
        string?[] values = [.. runs.Select(run => run.Settings.GetValueOrDefault(name))];
        return Row(name, values.Select(value => Html.Of($"{value}")), differs: name != "start_time" && values.Distinct().Count() > 1);
    }));

    private IEnumerable<Figure> Curves()
    {
        var charts = new HistoryCharts([.. runs.Select(run => (run.Name, run.History))]);
        IEnumerable<Figure> series = charts.Keys.Where(key => key.Any(SaysMore)).Select(key => charts.Series(key.Key, key));
        return charts.HasSteps ? [charts.Loss(HistoryCharts.SkippedSteps, withValidation: true), .. series, charts.Schedule("learning rate", step => step.LearningRate)] : series;
    }

    private IEnumerable<Html> Validation(ReportedRun run)
    {
        if (run.Confusion is not null)
            yield return Card(runs.Length == 1 ? null : run.Name, Html.Image(Plots.Confusion(run.Confusion, run.Classes)));
        if (run.Worst.Count > 0)
            yield return Card(Heading(run, "worst samples"), Html.Of($"""<div class="samples">{run.Worst.Select(Shown)}</div>"""));
    }
}
