using System.Diagnostics.Metrics;
using Mq.Rules;

namespace Mq.Telemetry;

/// <summary>
/// Adds zero to each series of the messaging counters. A rate cannot see the increment that creates a series, so an
/// alert would miss the first refusal or failure.
/// </summary>
/// <remarks>
/// A listener hears only what is added after it has attached. So the gauges repeat this whenever they are read.
/// </remarks>
internal static class ZeroSeries
{
    // Null stands for success.
    private static readonly string?[] PublishErrors =
    [
        null,
        nameof(MqError.Invalid),
        nameof(MqError.TooLarge),
        nameof(MqError.Full),
        nameof(MqError.NotReceived),
        nameof(MqError.Unmatched),
        nameof(MqError.Conflict),
        nameof(MqError.Unavailable),
        nameof(MqError.OutcomeUnknown),
        typeof(TaskCanceledException).FullName,
        typeof(OperationCanceledException).FullName,
    ];

    private static readonly string?[] WorkerErrors = [null, ProcessSpans.Rejected, ProcessSpans.LeaseExpired];

    // A handler can throw anything. This is the type of a timeout, and of the host's consumers' failures.
    private static readonly string?[] HandlerErrors = [null, typeof(DeliveryException).FullName];

    public static void AddForPublishes(string queue) => Add(Instruments.Sent, Operation.Send(queue), PublishErrors);

    public static void AddForAttempts(string queue, ConsumerSpec consumer) =>
        Add(
            Instruments.Consumed,
            Operation.Process(queue, consumer.Name),
            consumer.Pull ? WorkerErrors : HandlerErrors
        );

    private static void Add(Counter<long> counter, Operation operation, string?[] errorTypes)
    {
        try
        {
            foreach (var errorType in errorTypes)
                counter.Add(0, operation.Tags(errorType));
        }
        catch (Exception)
        {
            // A listener is the application's code, and must not fail a queue's start.
        }
    }
}
