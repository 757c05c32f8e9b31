using Mq.Host.Wire;

namespace Mq.Host.Cli;

/// <summary>A path and query of the HTTP API, with users' text escaped.</summary>
/// <param name="Path">Relative to the host's URL.</param>
/// <param name="Wait">How long the host was asked to wait; null is for ever.</param>
internal sealed record Route(string Path, TimeSpan? Wait)
{
    public static Route To(params ReadOnlySpan<string> segments)
    {
        var path = "v1/queues";
        foreach (var segment in segments)
        {
            // These would lead to another route, however they were escaped.
            if (segment is "" or "." or "..")
                throw new MqException(MqError.Invalid, $"'{segment}' is not a name or an id.");
            path += "/" + Uri.EscapeDataString(segment);
        }
        return new Route(path, TimeSpan.Zero);
    }

    public Route With(string name, string? value) =>
        value is null
            ? this
            : this with
            {
                Path = $"{Path}{(Path.Contains('?') ? '&' : '?')}{name}={Uri.EscapeDataString(value)}",
            };

    public Route Waiting(TimeSpan? timeout) => With("timeout", Parameters.Text(timeout)) with { Wait = timeout };
}
