using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Mq.Telemetry;

/// <summary>The source and the instruments that OpenTelemetry's messaging conventions name.</summary>
internal static class Instruments
{
    private static readonly InstrumentAdvice<double> BucketsInSeconds = new()
    {
        HistogramBucketBoundaries = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10],
    };

    public static ActivitySource Source { get; } = new(MqTelemetry.Name);

    public static Meter Meter { get; } = new(MqTelemetry.Name);

    public static Counter<long> Sent { get; } =
        Meter.CreateCounter<long>(
            "messaging.client.sent.messages",
            "{message}",
            "Messages that producers tried to publish."
        );

    public static Counter<long> Consumed { get; } =
        Meter.CreateCounter<long>(
            "messaging.client.consumed.messages",
            "{message}",
            "Attempts that handlers and workers ended."
        );

    public static Histogram<double> SendDuration { get; } =
        Meter.CreateHistogram(
            "messaging.client.operation.duration",
            "s",
            "How long a publish took, with its waits.",
            advice: BucketsInSeconds
        );

    public static Histogram<double> ProcessDuration { get; } =
        Meter.CreateHistogram("messaging.process.duration", "s", "How long an attempt took.", advice: BucketsInSeconds);
}
