using Mq.Formatting;

namespace Mq.Settings;

/// <summary>A configuration that cannot be used. The message is one line that names the key or the line.</summary>
internal sealed class ConfigException(Origin origin, string message)
    : Exception(Terminal.Escape(origin.Locate(message)))
{
    public ConfigException(string message)
        : this(Origin.Unknown, message) { }

    public Origin Origin { get; } = origin;

    /// <summary>The message without its file and line.</summary>
    public string Problem { get; } = message;
}
