namespace Mq;

/// <summary>Thrown when a request does not succeed. The message is one line that names the cause.</summary>
public sealed class MqException(MqError error, string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>The kind of failure.</summary>
    public MqError Error { get; } = error;

    /// <summary>The metrics have it as a refused publish, so a route that it passes must not count it again.</summary>
    internal bool IsCounted { get; set; }
}
