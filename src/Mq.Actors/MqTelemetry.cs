namespace Mq;

/// <summary>What to give OpenTelemetry, or any other listener, to hear of Mq.</summary>
public static class MqTelemetry
{
    /// <summary>The name of both the activity source and the meter.</summary>
    public const string Name = "Mq";
}
