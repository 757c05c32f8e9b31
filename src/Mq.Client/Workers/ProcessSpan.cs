using System.Diagnostics;

namespace Mq.Client.Workers;

/// <summary>An attempt's span, as the embedded queue makes it: a child of its message's publish.</summary>
/// <remarks>Listeners are the application's code. What they throw is dropped here.</remarks>
internal static class ProcessSpan
{
    private static readonly ActivitySource Source = new("Mq");

    public static Activity? Start(string queue, LeasedAttempt attempt)
    {
        if (!Source.HasListeners())
            return null;
        try
        {
            KeyValuePair<string, object?>[] tags =
            [
                new("messaging.system", "mq"),
                new("messaging.operation.name", "process"),
                new("messaging.operation.type", "process"),
                new("messaging.destination.name", queue),
                new("messaging.consumer.group.name", attempt.ConsumerName),
                new("messaging.message.id", attempt.MessageId.ToString()),
                new("mq.attempt", attempt.Number),
            ];
            return Source.StartActivity($"process {queue}", ActivityKind.Consumer, attempt.Message.TraceContext, tags);
        }
        catch (Exception)
        {
            // The attempt goes on without a span.
            return null;
        }
    }

    public static void End(Activity? span, Exception? error)
    {
        if (span is null)
            return;
        try
        {
            using (span)
            {
                if (error is null)
                    return;
                span.SetStatus(ActivityStatusCode.Error, Errors.Shorten(Errors.MessageOf(error)));
                span.SetTag("error.type", error.GetType().FullName);
                if (span.IsAllDataRequested)
                    span.AddException(error);
            }
        }
        catch (Exception)
        {
            // The outcome is reported all the same.
        }
    }
}
