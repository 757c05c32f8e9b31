using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>A path and query of the HTTP API, with users' text escaped.</summary>
/// <param name="Path">Relative to the host's URL.</param>
/// <param name="Wait">How long the host was asked to wait. Null is for ever.</param>
internal sealed record ApiRoute(string Path, TimeSpan? Wait)
{
    /// <summary>A route that is not about one queue.</summary>
    public static ApiRoute At(string path) => new(path, TimeSpan.Zero);

    /// <summary>A route under <c>v1/queues</c>. The first segment is the queue's name.</summary>
    public static ApiRoute ForQueue(params ReadOnlySpan<string> segments)
    {
        var path = "v1/queues";
        foreach (var segment in segments)
        {
            // These would lead to another route, however they were escaped.
            if (segment is "" or "." or "..")
                throw new MqException(MqError.Invalid, $"'{segment}' is not a name or an id.");
            path += "/" + Uri.EscapeDataString(segment);
        }
        return At(path);
    }

    /// <summary>Adds a query parameter, unless its value is null.</summary>
    public ApiRoute With(string name, string? value)
    {
        if (value is null)
            return this;
        var separator = Path.Contains('?') ? "&" : "?";
        return this with { Path = $"{Path}{separator}{name}={Uri.EscapeDataString(value)}" };
    }

    public ApiRoute WithFlag(string name, bool isSet) => isSet ? With(name, "true") : this;

    /// <summary>Asks the host to wait this long. Null is for ever.</summary>
    public ApiRoute WithTimeout(TimeSpan? timeout) =>
        With("timeout", Parameters.Format(timeout)) with
        {
            Wait = timeout,
        };
}
