namespace Mq;

/// <summary>What OpenTelemetry, or any other listener, needs to subscribe to Mq's traces and metrics.</summary>
public static class MqTelemetry
{
    /// <summary>The name of both the activity source and the meter.</summary>
    public const string Name = "Mq";
}
