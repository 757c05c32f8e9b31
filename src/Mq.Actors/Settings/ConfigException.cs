using Mq.Formatting;

namespace Mq.Settings;

/// <summary>A configuration that cannot be used. The message is one line that names the key or the line.</summary>
internal sealed class ConfigException(string message) : Exception(Terminal.Escape(message))
{
    /// <summary>Puts the line in front of the message, unless it is zero, which means that it is not known.</summary>
    public ConfigException(int line, string message)
        : this(line > 0 ? $"line {line}: {message}" : message) { }
}
