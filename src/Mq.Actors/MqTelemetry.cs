namespace Mq;

/// <summary>What OpenTelemetry, or any other listener, needs to subscribe to Mq's traces and metrics.</summary>
public static class MqTelemetry
{
    /// <summary>The name of the activity source and the meter, and the log category of warnings.</summary>
    public const string Name = "Mq";

    /// <summary>The log category of failed attempts and dead letters.</summary>
    public const string DeliveriesCategory = "Mq.Deliveries";
}
