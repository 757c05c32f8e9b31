using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>A path and query of the HTTP API, with users' text escaped.</summary>
/// <param name="Path">Relative to the host's URL.</param>
/// <param name="Wait">How long the host was asked to wait; null is for ever.</param>
internal sealed record ApiRoute(string Path, TimeSpan? Wait)
{
    public static ApiRoute To(params ReadOnlySpan<string> segments)
    {
        var path = "v1/queues";
        foreach (var segment in segments)
        {
            // These would lead to another route, however they were escaped.
            if (segment is "" or "." or "..")
                throw new MqException(MqError.Invalid, $"'{segment}' is not a name or an id.");
            path += "/" + Uri.EscapeDataString(segment);
        }
        return new ApiRoute(path, TimeSpan.Zero);
    }

    public ApiRoute With(string name, string? value) =>
        value is null
            ? this
            : this with
            {
                Path = $"{Path}{(Path.Contains('?') ? '&' : '?')}{name}={Uri.EscapeDataString(value)}",
            };

    public ApiRoute Waiting(TimeSpan? timeout) => With("timeout", Parameters.Text(timeout)) with { Wait = timeout };
}
