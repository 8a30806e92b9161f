namespace TrainLoop.Tracking;

/// <summary>A setting that the caller gives, or else the environment. No error here repeats the value, which may be a secret.</summary>
internal static class Setting
{
    public static string? Of(string? given, string? variable) =>
        new[] { given, variable is null ? null : Environment.GetEnvironmentVariable(variable) }.FirstOrDefault(value => !string.IsNullOrWhiteSpace(value))?.Trim();

    public static string Required(string? given, string variable, string argument) =>
        Of(given, variable) ?? throw new ArgumentException($"There is no {argument}. Pass it, or set the environment variable {variable}.", argument);

    public static string Key(string key, string argument) => key.All(letter => letter is > ' ' and < '\x7f') ? key
        : throw new ArgumentException($"The {argument} has a space, a line break or a letter outside ASCII in it. Copy it again.", argument);

    public static Uri Address(string address, string argument) => Uri.TryCreate(address, UriKind.Absolute, out Uri? uri) && uri.Scheme is "http" or "https" ? uri
        : throw new ArgumentException($"The {argument} is no web address. It must start with https:// or http://.", argument);

    /// <summary>An address to which paths can be added, without user name or password.</summary>
    public static string Root(this Uri address) => address.GetComponents(UriComponents.SchemeAndServer | UriComponents.Path, UriFormat.UriEscaped).TrimEnd('/');
}
